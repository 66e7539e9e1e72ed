//! Times a GPU in the background, while the CPU already works on the job.
//!
//! A trial opens the device, compiles the kernels, and then times batches of the job's own samples. It has
//! no deadline, and outlives the job that began it. So only a warm GPU is ever judged, and a slow compiler
//! costs no more than the wait.

use super::{Arithmetic, Job, renderer::Gpus};
use crate::{
    color::{Shading, Tone, detail_needed},
    control::{Control, lock},
    error::{Error, Result},
    field::Detail,
    formula::Program,
    gpu::Gpu,
    pipeline::{Backend, GPU_BATCH, OutputRow, View},
    scene::{Precision, Samples, Scene, Size},
};
use std::{
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread::JoinHandle,
    time::Instant,
};

/// Timed rows are runs of this many neighbouring pixels, which cost less together than scattered ones.
const RUN: u32 = 32;
/// A GPU this many times as fast as the CPU needs no larger batch to show it.
pub(super) const DECISIVE_SPEEDUP: f64 = 1.5;
/// A batch that takes fewer seconds may have been held up by something else, and proves no GPU slow.
const TELLING_SECONDS: f64 = 0.02;

static RUNNING_TRIALS: AtomicUsize = AtomicUsize::new(0);

/// Whether some renderer's trial is still under way, perhaps inside a driver.
pub(crate) fn is_any_trial_running() -> bool {
    RUNNING_TRIALS.load(SeqCst) > 0
}

/// What picks a job's kernel. One trial speaks for all jobs of a kind.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct KernelKind {
    precision: Precision,
    program: Program,
    detail: Detail,
    is_julia: bool,
}

impl KernelKind {
    pub fn new(scene: &Scene, precision: Precision) -> Self {
        Self {
            precision,
            program: Program::of(scene),
            detail: detail_needed(scene),
            is_julia: scene.julia.is_some(),
        }
    }
}

/// All that it takes to time some samples of a scene, on any thread and for as long as it takes.
pub(super) struct Specimen {
    view: View,
    size: Size,
    samples: Samples,
    detail: Detail,
    shading: Shading,
}

impl Specimen {
    pub fn new(job: &Job<'_>, scene: &Scene, arithmetic: Arithmetic) -> Result<Self> {
        Ok(Self {
            view: job.view_with_cycles(scene, scene.viewport(), arithmetic)?,
            size: scene.size,
            samples: scene.samples,
            detail: detail_needed(scene),
            shading: Shading::new(scene, arithmetic.limit, Tone::default()),
        })
    }

    /// The seconds for each of about `samples` samples spread over the scene, from pattern to bytes.
    pub fn seconds_per_sample<B: Backend>(&self, backend: &B, samples: usize) -> Result<f64> {
        let runs = samples.div_ceil(RUN as usize);
        let across = runs.isqrt() as u32;
        let down = runs as u32 / across;
        let [width, height] = self.size.to_f64();
        let place = |index: u32, of: u32, length: f64| {
            ((f64::from(index) + 0.5) / f64::from(of) - 0.5) * length
        };
        let run = f64::from(RUN).min(width);
        let column = |x: u32| place(x / RUN, across, width - run) + place(x % RUN, RUN, run);
        let columns = self.view.columns((0..across * RUN).map(column).collect());
        let pattern = self.view.grid(
            &columns,
            &(0..down)
                .map(|y| place(y, down, height))
                .collect::<Vec<_>>(),
        );
        let rows: Vec<OutputRow> = (0..down)
            .map(|source| OutputRow {
                source,
                dither: None,
            })
            .collect();

        let began = Instant::now();
        let taken = backend.sample(&self.view, std::slice::from_ref(&pattern), self.detail)?;
        backend.read_rgb(
            &backend.shade(&taken, &self.shading)?,
            across * RUN,
            &rows,
            |_| (),
        )?;
        Ok(began.elapsed().as_secs_f64() / pattern.len() as f64)
    }

    /// At least how many times as fast as `cpu_pace` the GPU is, on a job of this many samples.
    fn speedup_of(
        &self,
        gpu: &Gpu,
        cpu_pace: f64,
        job_samples: f64,
        control: &Control,
    ) -> Result<f64> {
        let gpu_pace = |samples| gpu.session(control, |gpu| self.seconds_per_sample(gpu, samples));
        // Measuring members is parallel work, and the job keeps the usual pool busy until it ends.
        let threads = self
            .detail
            .cycle
            .map_or(1, |_| rayon::current_num_threads());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|cause| Error::System(format!("cannot start a thread: {cause}")))?;
        let speedup = pool.install(|| measure_speedup(cpu_pace, job_samples, gpu_pace))?;
        if speedup > 1.0 {
            gpu.compile_antialiasing(self.samples)?;
        }
        Ok(speedup)
    }
}

/// At least how many times as fast as `cpu_pace` a GPU is, whose seconds a sample `gpu_pace` gives. A
/// small batch leaves most of a GPU idle, so the batches grow for as long as that helps.
pub(super) fn measure_speedup(
    cpu_pace: f64,
    job_samples: f64,
    mut gpu_pace: impl FnMut(usize) -> Result<f64>,
) -> Result<f64> {
    // This compiles the shaders.
    gpu_pace(RUN as usize)?;
    let mut samples = (job_samples / 2048.0).clamp(RUN.into(), 1024.0) as usize;
    let mut best = 0.0;
    loop {
        let pace = gpu_pace(samples)?;
        let speedup = cpu_pace / pace;
        // A GPU that is close to the CPU is worth timing more exactly than one that is far behind.
        let least_gain = if speedup > 0.5 { 1.05 } else { 1.5 };
        let has_levelled = speedup < least_gain * best && pace * samples as f64 >= TELLING_SECONDS;
        best = speedup.max(best);
        if best >= DECISIVE_SPEEDUP || has_levelled || samples >= GPU_BATCH {
            return Ok(best);
        }
        samples = (4 * samples).min(GPU_BATCH);
    }
}

/// What is known of the GPU for one kind of kernel.
#[derive(Debug, Default)]
pub(super) struct Trial {
    /// What all jobs of this kind so far were expected to take on the CPU.
    cpu_seconds: Mutex<f64>,
    has_begun: AtomicBool,
    speedup: OnceLock<f64>,
    /// Set if the GPU is so much faster that the CPU should drop the bands that it is in the middle of.
    pub is_decisive: Arc<AtomicBool>,
}

impl Trial {
    /// Gives the total.
    pub fn add_cpu_seconds(&self, seconds: f64) -> f64 {
        let mut total = lock(&self.cpu_seconds);
        *total += seconds;
        *total
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun.load(SeqCst)
    }

    pub fn is_running(&self) -> bool {
        self.has_begun() && self.speedup().is_none()
    }

    /// At least how many times as fast as the CPU the GPU is, once the trial has ended. Zero if there is no GPU that works.
    pub fn speedup(&self) -> Option<f64> {
        self.speedup.get().copied()
    }

    pub fn conclude(&self, speedup: f64) {
        let _ = self.speedup.set(speedup);
        self.is_decisive.store(speedup >= DECISIVE_SPEEDUP, SeqCst);
    }

    #[cfg(test)]
    pub fn pretend_to_begin(&self) {
        self.add_cpu_seconds(100.0);
        self.has_begun.store(true, SeqCst);
    }
}

/// A renderer's trials. Dropping them stops them.
#[derive(Debug)]
pub(super) struct Trials {
    gpus: Arc<Gpus>,
    by_kind: Mutex<Vec<(KernelKind, Arc<Trial>)>>,
    control: Control,
    threads: Mutex<Vec<JoinHandle<()>>>,
    /// A compiler cannot be interrupted, and a driver may crash if the process ends in the usual way while
    /// one runs. So they are waited for, unless the process will end by other means.
    pub are_awaited: bool,
}

impl Trials {
    pub fn new(gpus: &Arc<Gpus>) -> Self {
        Self {
            gpus: Arc::clone(gpus),
            by_kind: Mutex::default(),
            control: Control::new(),
            threads: Mutex::default(),
            are_awaited: true,
        }
    }

    pub fn of(&self, kind: KernelKind) -> Arc<Trial> {
        let mut by_kind = lock(&self.by_kind);
        if let Some((_, trial)) = by_kind.iter().find(|(known, _)| *known == kind) {
            return Arc::clone(trial);
        }
        let trial = Arc::new(Trial::default());
        by_kind.push((kind, Arc::clone(&trial)));
        trial
    }

    /// `cpu_pace` is the CPU's seconds for each of the job's samples. A failure is a warning for the `job`.
    pub fn begin(
        &self,
        trial: &Arc<Trial>,
        specimen: Specimen,
        cpu_pace: f64,
        job_samples: f64,
        job: &Control,
    ) {
        if trial.has_begun.swap(true, SeqCst) {
            return;
        }
        let unstarted = trial;
        let (trial, gpus, control) = (
            Arc::clone(trial),
            Arc::clone(&self.gpus),
            self.control.clone(),
        );
        let job = job.clone();
        let run = move || {
            // Moved here so that the device is closed before the trial counts as ended.
            let gpus = gpus;
            let Some(gpu) = gpus.get().first() else {
                return trial.conclude(0.0);
            };
            match specimen.speedup_of(gpu, cpu_pace, job_samples, &control) {
                Ok(speedup) => {
                    log::debug!("the GPU is at least {speedup:.2} times as fast");
                    trial.conclude(speedup);
                }
                Err(Error::Cancelled) => {}
                Err(error) => {
                    let warning = format!("{error}; staying on the CPU");
                    gpus.warnings.add(&warning);
                    job.warnings().add(&warning);
                    // A refusal may be of this one job, so the next of its kind tries again.
                    if gpu.has_failed() {
                        trial.conclude(0.0);
                    } else {
                        trial.has_begun.store(false, SeqCst);
                    }
                }
            }
        };
        RUNNING_TRIALS.fetch_add(1, SeqCst);
        let thread = std::thread::Builder::new()
            .name("GPU trial".into())
            .spawn(move || {
                run();
                RUNNING_TRIALS.fetch_sub(1, SeqCst);
            });
        match thread {
            Ok(thread) => {
                let mut threads = lock(&self.threads);
                threads.retain(|earlier| !earlier.is_finished());
                threads.push(thread);
            }
            // Without a thread to spare, the job stays on the CPU.
            Err(_) => {
                RUNNING_TRIALS.fetch_sub(1, SeqCst);
                unstarted.conclude(0.0);
            }
        }
    }
}

impl Drop for Trials {
    fn drop(&mut self) {
        self.control.cancel();
        if self.are_awaited {
            // A panic has been reported by its own thread.
            lock(&self.threads)
                .drain(..)
                .for_each(|thread| drop(thread.join()));
        }
    }
}
