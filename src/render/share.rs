//! Runs a job's units of work on its devices, and delivers the results in order.
//!
//! Each worker takes the next few units from one queue. The threads of the rayon pool are workers for the
//! job's one device, which may change between two pieces. With `all` they are the CPU's, and each GPU gets
//! threads of its own, which mostly wait. The `dealer` then sizes the pieces. A GPU that fails puts its piece
//! back.

use super::{
    Job, Worker,
    dealer::{FinishedPiece, Outstanding},
    devices::CPU,
    in_order::{Reorderer, on_each_thread},
};
use crate::{control::lock, error::Result, gpu::Gpu};
use std::{collections::VecDeque, ops::Range, sync::Mutex};

/// While one thread's piece runs on the GPU, a second's waits behind it and a third's is compressed.
const THREADS_PER_GPU: usize = 3;

/// Work that is cut into equal units.
#[derive(Clone, Copy)]
pub(crate) struct Units<'f> {
    pub count: usize,
    pub samples_per_unit: f64,
    /// How many a GPU likes to get at once. A thread of the CPU takes one.
    pub gpu_batch: &'f (dyn Fn(&Gpu) -> usize + Sync),
    /// The results of about this many may wait in memory for their turn.
    pub max_waiting: usize,
}

impl Units<'_> {
    /// For work that keeps all its results anyway.
    pub const UNLIMITED: usize = usize::MAX;
}

#[derive(Debug, Default)]
struct Queue {
    waiting: VecDeque<Range<usize>>,
    /// Units that are waiting or being worked on.
    outstanding: usize,
    /// After an error, nothing more is taken.
    has_failed: bool,
}

impl Queue {
    /// Pieces that are put back join their neighbours, so that a GPU can take them together.
    fn put_back(&mut self, piece: Range<usize>) {
        match self.waiting.front_mut() {
            Some(next) if next.start == piece.end => next.start = piece.start,
            _ => self.waiting.push_front(piece),
        }
    }

    fn take(&mut self, max_units: usize) -> Option<Range<usize>> {
        let first = self
            .waiting
            .front_mut()
            .filter(|_| max_units > 0 && !self.has_failed)?;
        let piece = first.start..first.end.min(first.start + max_units);
        first.start = piece.end;
        self.waiting.pop_front_if(|rest| rest.start == rest.end);
        Some(piece)
    }
}

/// One call of [`Job::share`].
struct Sharing<'s, 'a, T, P, C> {
    job: &'s Job<'a>,
    units: Units<'s>,
    queue: Mutex<Queue>,
    produce: P,
    results: Reorderer<T, C>,
}

impl<'a> Job<'a> {
    /// `produce` does some units on a worker's device, and `consume` gets what it gave, in the units' order.
    pub fn share<T: Send>(
        &self,
        units: Units<'_>,
        produce: impl Fn(Worker<'a>, Range<usize>) -> Result<T> + Sync,
        consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let sharing = Sharing {
            job: self,
            units,
            queue: Mutex::default(),
            produce,
            results: Reorderer::new(consume),
        };
        // All results of one wave are consumed before the next begins, which bounds the memory.
        let mut first = 0;
        while first < units.count {
            let batch = self
                .gpus()
                .into_iter()
                .map(units.gpu_batch)
                .max()
                .unwrap_or(1);
            let batches = (units.max_waiting / batch).max(2 * rayon::current_num_threads());
            let wave = first..first + (batches * batch).min(units.count - first);
            first = wave.end;
            sharing.run_wave(wave)?;
        }
        Ok(())
    }
}

impl<'a, T, P, C> Sharing<'_, 'a, T, P, C>
where
    T: Send,
    P: Fn(Worker<'a>, Range<usize>) -> Result<T> + Sync,
    C: FnMut(T) -> Result<()> + Send,
{
    fn run_wave(&self, wave: Range<usize>) -> Result<()> {
        let count = wave.len();
        *lock(&self.queue) = Queue {
            waiting: [wave].into(),
            outstanding: count,
            has_failed: false,
        };
        // A piece may be put back after the other workers have stopped.
        while lock(&self.queue).outstanding > 0 {
            if self.job.shares_work() {
                self.run_on_all_devices(count)?;
            } else {
                on_each_thread(count, || self.work(|| Some(self.job.worker())))?;
            }
        }
        self.results.flush()
    }

    fn run_on_all_devices(&self, count: usize) -> Result<()> {
        let job = self.job;
        let gpus = job.gpus();
        let mut dealer = lock(&job.devices.dealer);
        dealer.set_workers(CPU, rayon::current_num_threads());
        for &gpu in &gpus {
            dealer.set_workers(job.number_of(Worker::Gpu(gpu)), THREADS_PER_GPU);
        }
        drop(dealer);
        std::thread::scope(|scope| {
            let feed = |gpu: &'a Gpu| {
                scope.spawn(move || {
                    self.work(|| job.gpus().contains(&gpu).then_some(Worker::Gpu(gpu)))
                })
            };
            let feeders: Vec<_> = gpus.repeat(THREADS_PER_GPU).into_iter().map(feed).collect();
            let mut outcome = on_each_thread(count, || self.work(|| Some(Worker::Cpu)));
            for feeder in feeders {
                let fed = feeder
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                outcome = outcome.and(fed);
            }
            outcome
        })
    }

    /// Does one piece after another, each on the device that `next_worker` names.
    fn work(&self, next_worker: impl Fn() -> Option<Worker<'a>>) -> Result<()> {
        while let Some(worker) = next_worker()
            && let Some(piece) = self.take_piece(worker)
        {
            self.do_piece(worker, piece)
                .inspect_err(|_| lock(&self.queue).has_failed = true)?;
            // A thread outside the pool, such as a GPU's, may be waiting for the pool to do something.
            rayon::yield_now();
        }
        Ok(())
    }

    fn take_piece(&self, worker: Worker<'a>) -> Option<Range<usize>> {
        let job = self.job;
        let mut max_units = match worker {
            Worker::Cpu => 1,
            Worker::Gpu(gpu) => (self.units.gpu_batch)(gpu),
        };
        let mut queue = lock(&self.queue);
        if job.shares_work() {
            let outstanding = Outstanding {
                units: queue.outstanding,
                samples_per_unit: self.units.samples_per_unit,
            };
            let dealer = lock(&job.devices.dealer);
            max_units =
                max_units.min(dealer.units_for(job.number_of(worker), outstanding, job.seconds()));
        }
        queue.take(max_units)
    }

    fn do_piece(&self, worker: Worker<'a>, piece: Range<usize>) -> Result<()> {
        let job = self.job;
        let kernels_compiled = || match worker {
            Worker::Cpu => 0,
            Worker::Gpu(gpu) => gpu.kernels_compiled(),
        };
        let kernels_before = kernels_compiled();
        let began = job.seconds();
        let outcome = (self.produce)(worker, piece.clone());
        let Some(result) = job.or_redo(worker, outcome)? else {
            lock(&self.queue).put_back(piece);
            return Ok(());
        };

        let samples = piece.len() as f64 * self.units.samples_per_unit;
        job.credit(worker, samples);
        if job.shares_work() {
            let finished = FinishedPiece {
                units: piece.len(),
                samples,
                began,
                ended: job.seconds(),
                was_cold: kernels_compiled() != kernels_before,
            };
            lock(&job.devices.dealer).learn(job.number_of(worker), finished);
        }
        lock(&self.queue).outstanding -= piece.len();
        self.results.add(piece, result)
    }
}
