//! Runs a job's units of work on its devices, and delivers the results in order.
//!
//! Each thread takes the next few units from one queue. The threads of the current rayon pool work for the
//! job's one device, which may change between two pieces. A GPU that fails puts its piece back.
//!
//! With `all` those threads are the CPU's, and the `dealer` sizes the pieces. The GPUs are then fed from a
//! pool of their own, whose threads mostly wait. Parallel work that they start stays within that pool, so they
//! never wait for a thread of the CPU's, which may in turn be waiting for them.

use super::{
    Job, Processor,
    dealer::{FinishedPiece, Outstanding},
    devices::CPU,
    in_order::{Reorderer, on_each_thread},
};
use crate::{
    control::lock,
    error::{Error, Result},
    gpu::Gpu,
};
use std::{
    collections::VecDeque,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::Mutex,
    time::Duration,
};

/// While one thread's piece runs on the GPU, a second's waits behind it and a third's is compressed.
const THREADS_PER_GPU: usize = 3;
/// A thread that the dealer gave nothing asks again after this long, since speeds change along a picture.
const PAUSE: Duration = Duration::from_millis(1);

/// Work that is cut into equal units.
#[derive(Clone, Copy)]
pub(crate) struct Units<'f> {
    pub count: usize,
    pub samples_per_unit: f64,
    /// How many a GPU likes to get at once. A thread of the CPU takes one.
    pub gpu_batch: &'f (dyn Fn(&Gpu) -> usize + Sync),
    /// The results of about this many units may wait in memory for their turn.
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
    /// Set when a piece is put back. Some threads may have stopped by then, so none may wait for another.
    needs_restart: bool,
    /// The first error, after which nothing more is taken.
    failure: Option<Error>,
}

impl Queue {
    /// Pieces that are put back join their neighbours, so that a GPU can take them together.
    fn put_back(&mut self, piece: Range<usize>) {
        self.needs_restart = true;
        match self.waiting.front_mut() {
            Some(next) if next.start == piece.end => next.start = piece.start,
            _ => self.waiting.push_front(piece),
        }
    }

    fn has_work(&self) -> bool {
        self.failure.is_none() && !self.waiting.is_empty()
    }

    fn is_worth_waiting_for(&self) -> bool {
        self.has_work() && !self.needs_restart
    }

    fn take(&mut self, max_units: usize) -> Option<Range<usize>> {
        let first = self.waiting.front_mut().filter(|_| max_units > 0)?;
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
    cpu_threads: usize,
    queue: Mutex<Queue>,
    produce: P,
    results: Reorderer<T, C>,
}

impl<'a> Job<'a> {
    /// `produce` does some units on a processor, and `consume` gets what it gave, in the units' order.
    pub fn share<T: Send>(
        &self,
        units: Units<'_>,
        produce: impl Fn(Processor<'a>, Range<usize>) -> Result<T> + Sync,
        consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let sharing = Sharing {
            job: self,
            units,
            cpu_threads: rayon::current_num_threads(),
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
    P: Fn(Processor<'a>, Range<usize>) -> Result<T> + Sync,
    C: FnMut(T) -> Result<()> + Send,
{
    fn run_wave(&self, wave: Range<usize>) -> Result<()> {
        let count = wave.len();
        *lock(&self.queue) = Queue {
            waiting: [wave].into(),
            outstanding: count,
            ..Queue::default()
        };
        // A piece may be put back after the other threads have stopped.
        while lock(&self.queue).has_work() {
            lock(&self.queue).needs_restart = false;
            if self.job.shares_work() {
                self.run_on_all_devices(count)?;
            } else {
                on_each_thread::<(), ()>(count, || self.work(|| Some(self.job.processor())));
            }
        }
        let failure = lock(&self.queue).failure.take();
        failure.map_or_else(|| self.results.flush(), Err)
    }

    fn run_on_all_devices(&self, count: usize) -> Result<()> {
        let job = self.job;
        let gpus = job.gpus();
        let work_on_cpu = || on_each_thread::<(), ()>(count, || self.work(|| Some(Processor::Cpu)));
        if gpus.is_empty() {
            work_on_cpu();
            return Ok(());
        }
        let feeders = rayon::ThreadPoolBuilder::new().num_threads(THREADS_PER_GPU * gpus.len());
        let feeders = feeders
            .build()
            .map_err(|cause| Error::System(format!("cannot start the GPUs' threads: {cause}")))?;
        // These are taken first, so that each GPU gets timed however quick the CPU is.
        let first_pieces: Vec<_> = gpus
            .iter()
            .map(|&gpu| self.take_piece(Processor::Gpu(gpu)))
            .collect();
        let feed = |thread: usize| {
            let gpu = gpus[thread % gpus.len()];
            if let Some(Some(piece)) = first_pieces.get(thread) {
                self.do_piece_or_fail(Processor::Gpu(gpu), piece.clone());
            }
            self.work(|| job.gpus().contains(&gpu).then_some(Processor::Gpu(gpu)));
        };
        feeders.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| feed(thread.index()));
            work_on_cpu();
        });
        Ok(())
    }

    /// Does one piece after another, each on the device that `next_processor` names.
    fn work(&self, next_processor: impl Fn() -> Option<Processor<'a>>) {
        while lock(&self.queue).has_work() {
            let Some(processor) = next_processor() else {
                return;
            };
            match self.take_piece(processor) {
                Some(piece) => self.do_piece_or_fail(processor, piece),
                None if lock(&self.queue).is_worth_waiting_for() => std::thread::sleep(PAUSE),
                None => return,
            }
        }
    }

    fn take_piece(&self, processor: Processor<'a>) -> Option<Range<usize>> {
        let mut max_units = match processor {
            Processor::Cpu => 1,
            Processor::Gpu(gpu) => (self.units.gpu_batch)(gpu),
        };
        if self.job.shares_work() {
            max_units = max_units.min(self.dealt_units(processor));
        }
        lock(&self.queue).take(max_units)
    }

    fn dealt_units(&self, processor: Processor<'a>) -> usize {
        let job = self.job;
        let outstanding = Outstanding {
            units: lock(&self.queue).outstanding,
            samples_per_unit: self.units.samples_per_unit,
        };
        // A GPU may have failed since the last piece, in this job or in another.
        let gpus = job
            .gpus()
            .into_iter()
            .map(|gpu| (job.number_of(Processor::Gpu(gpu)), THREADS_PER_GPU));
        let mut dealer = lock(&job.devices.dealer);
        dealer.set_threads(gpus.chain([(CPU, self.cpu_threads)]));
        dealer.units_for(job.number_of(processor), outstanding, job.seconds())
    }

    fn do_piece_or_fail(&self, processor: Processor<'a>, piece: Range<usize>) {
        // A panic must stop the other threads too, which could otherwise wait for this device for ever.
        let outcome = catch_unwind(AssertUnwindSafe(|| self.do_piece(processor, piece)));
        let error = match &outcome {
            Ok(Ok(())) => return,
            Ok(Err(error)) => error.clone(),
            Err(_) => Error::Cancelled,
        };
        lock(&self.queue).failure.get_or_insert(error);
        if let Err(panic) = outcome {
            resume_unwind(panic);
        }
    }

    fn do_piece(&self, processor: Processor<'a>, piece: Range<usize>) -> Result<()> {
        let job = self.job;
        let kernels_compiled = || match processor {
            Processor::Cpu => 0,
            Processor::Gpu(gpu) => gpu.kernels_compiled(),
        };
        let kernels_before = kernels_compiled();
        let began = job.seconds();
        let outcome = (self.produce)(processor, piece.clone());
        let Some(result) = job.or_redo(processor, outcome)? else {
            lock(&self.queue).put_back(piece);
            return Ok(());
        };

        let samples = piece.len() as f64 * self.units.samples_per_unit;
        job.credit(processor, samples);
        if job.shares_work() {
            let finished = FinishedPiece {
                units: piece.len(),
                samples,
                began,
                ended: job.seconds(),
                was_cold: kernels_compiled() != kernels_before,
            };
            lock(&job.devices.dealer).learn(job.number_of(processor), finished);
        }
        lock(&self.queue).outstanding -= piece.len();
        self.results.add(piece, result)
    }
}
