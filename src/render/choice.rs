//! Which device `auto` takes.
//!
//! A few rows of the real picture, timed on the CPU, say how long the job would take there. Loading a
//! driver and compiling shaders takes some tenths of a second, so a short job stays on the CPU. A long
//! one times the same kind of rows on the GPU, for a small share of its time, and takes the faster.
//! A renderer remembers what it has seen, so a batch of short jobs comes to try the GPU too, and only once.

use super::{Arithmetic, Job, Plan, devices::Choice, precision::precision_for};
use crate::{
    color::{Shading, Tone, detail_needed},
    control::{Control, lock},
    cpu::Cpu,
    error::{Error, Result},
    pipeline::{Backend, CPU_BATCH, GPU_BATCH, OutputRow},
    scene::{Precision, Scene},
};
use rayon::prelude::*;
use std::{
    collections::HashMap,
    sync::{Mutex, mpsc},
    time::{Duration, Instant},
};

/// No CPU takes more than some hundredths of a second over this many steps.
const TRIVIAL_STEPS: f64 = 1e8;
/// The seconds of CPU work past which a trial of a slow GPU costs less than a tenth.
const WORTH_A_TRIAL: f64 = 4.0;
/// A job that seems to take this many seconds is timed again, on this share of its samples.
const WORTH_A_SECOND_LOOK: f64 = 1.0;
const SECOND_LOOK_SHARE: f64 = 0.01;
/// A larger trial would not fit the caches, as a band does.
const LARGEST_CPU_TRIAL: usize = 16 * CPU_BATCH;
/// A trial is given up after this share of those seconds.
const TRIAL_SHARE: f64 = 0.06;
/// The GPU must be this much faster, since both times are from samples.
const CLEAR_LEAD: f64 = 1.25;
/// What a job on an open GPU costs however small it is, in seconds.
const GPU_OVERHEAD: f64 = 0.01;
/// Timed rows are runs of this many neighbouring pixels, which cost less together than scattered ones.
const RUN: u32 = 32;

/// About how much work a job is: this many samples of a scene.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Workload<'a> {
    pub scene: &'a Scene,
    pub limit: u64,
    pub samples: f64,
}

/// What a renderer's earlier jobs have shown.
#[derive(Debug, Default)]
pub(super) struct Experience {
    cpu_seconds: Mutex<f64>,
    /// At least how many times as fast as the CPU the GPU is, in each of its precisions.
    speedups: Mutex<HashMap<Precision, f64>>,
}

impl Job<'_> {
    /// Picks the job's device, unless it has one.
    pub fn choose_device(&self, workload: Workload<'_>) -> Result<()> {
        if self.choice.get().is_none() {
            let choice = match &self.renderer.experience {
                _ if self.renderer.uses_all_devices() => Choice::All,
                Some(known) if !self.is_gpu_faster(workload, known)? => Choice::Cpu,
                _ => Choice::Gpu,
            };
            let _ = self.choice.set(choice);
        }
        Ok(())
    }

    fn is_gpu_faster(&self, workload: Workload<'_>, experience: &Experience) -> Result<bool> {
        let Workload {
            scene,
            limit,
            samples,
        } = workload;
        let precision = precision_for(scene, limit, true);
        if precision == Precision::F64 || samples * (limit as f64) < TRIVIAL_STEPS {
            return Ok(false);
        }
        let shading = Shading::new(scene, limit, Tone::default());
        let on_cpu = self.on_cpu();
        let plan = on_cpu.plan(scene, scene.viewport(), on_cpu.arithmetic(scene, limit))?;
        // Each thread takes its share through every stage, as it would a band.
        let threads = rayon::current_num_threads();
        let cpu_pace = |samples: usize| {
            let time_share = |_| {
                time_a_sample(
                    &Cpu::on_this_thread(&self.control),
                    &plan,
                    scene,
                    &shading,
                    samples.div_ceil(threads),
                )
            };
            let total: Result<f64> = (0..threads).into_par_iter().map(time_share).sum();
            total.map(|total| total / (threads * threads) as f64)
        };
        let first_trial = ((samples / 512.0) as usize).clamp(4 * RUN as usize, 4 * CPU_BATCH);
        let mut pace = cpu_pace(first_trial)?;
        // A tiny trial mostly times cold caches and fresh memory, which matters once the job seems long.
        if samples * pace > WORTH_A_SECOND_LOOK {
            let second_trial =
                ((samples * SECOND_LOOK_SHARE) as usize).clamp(first_trial, LARGEST_CPU_TRIAL);
            pace = pace.min(cpu_pace(second_trial)?);
        }
        let cpu_seconds = samples * pace;
        log::debug!("the job would take {cpu_seconds:.3} s on the CPU");

        let known = lock(&experience.speedups).get(&precision).copied();
        let speedup = match known {
            Some(speedup) => speedup,
            None => {
                let stake = {
                    let mut total = lock(&experience.cpu_seconds);
                    *total += cpu_seconds;
                    *total
                };
                if stake < WORTH_A_TRIAL {
                    return Ok(false);
                }
                let deadline =
                    Instant::now() + Duration::from_secs_f64((stake * TRIAL_SHARE).min(3600.0));
                let plan = self.on_any_gpu().plan(
                    scene,
                    scene.viewport(),
                    Arithmetic { limit, precision },
                )?;
                let trial = with_deadline(&self.control, deadline, |control| {
                    let Some(gpu) = plan.gpu() else {
                        return Ok(0.0);
                    };
                    measure_speedup(pace, first_trial, |samples| {
                        gpu.session(control, |gpu| {
                            time_a_sample(gpu, &plan, scene, &shading, samples)
                        })
                    })
                });
                let trial = plan
                    .gpu()
                    .map(|gpu| self.or_leave(gpu, trial))
                    .transpose()?;
                let speedup = trial.flatten().flatten().unwrap_or(0.0);
                log::debug!("the GPU is at least {speedup:.2} times as fast in {precision}");
                *lock(&experience.speedups)
                    .entry(precision)
                    .or_insert(speedup)
            }
        };
        Ok(speedup >= CLEAR_LEAD && cpu_seconds / speedup + GPU_OVERHEAD < cpu_seconds)
    }
}

/// The seconds for each of about `samples` samples spread over the scene, from pattern to bytes.
fn time_a_sample<B: Backend>(
    backend: &B,
    plan: &Plan<'_>,
    scene: &Scene,
    shading: &Shading,
    samples: usize,
) -> Result<f64> {
    let runs = samples.div_ceil(RUN as usize);
    let across = runs.isqrt() as u32;
    let down = runs as u32 / across;
    let [width, height] = scene.size.to_f64();
    let place = |index: u32, of: u32, length: f64| {
        ((f64::from(index) + 0.5) / f64::from(of) - 0.5) * length
    };
    let run = f64::from(RUN).min(width);
    let column = |x: u32| place(x / RUN, across, width - run) + place(x % RUN, RUN, run);
    let columns = plan.view.columns((0..across * RUN).map(column).collect());
    let pattern = plan.view.grid(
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
    let taken = backend.sample(
        &plan.view,
        std::slice::from_ref(&pattern),
        detail_needed(scene),
    )?;
    backend.read_rgb(
        &backend.shade(&taken, shading)?,
        across * RUN,
        &rows,
        |_| (),
    )?;
    Ok(began.elapsed().as_secs_f64() / pattern.len() as f64)
}

/// At least how many times as fast as `cpu_pace` a GPU is, whose seconds a sample `gpu_pace` gives. A
/// small batch leaves most of a GPU idle, so the batches grow for as long as that helps.
fn measure_speedup(
    cpu_pace: f64,
    first: usize,
    mut gpu_pace: impl FnMut(usize) -> Result<f64>,
) -> Result<f64> {
    // This compiles the shaders.
    gpu_pace(RUN as usize)?;
    let mut samples = first;
    let mut best = 0.0;
    loop {
        let speedup = cpu_pace / gpu_pace(samples)?;
        if speedup >= CLEAR_LEAD || speedup < 1.5 * best || samples >= GPU_BATCH {
            return Ok(speedup.max(best));
        }
        best = speedup;
        samples = (4 * samples).min(GPU_BATCH);
    }
}

/// Runs `work`, and cancels it at the deadline, which gives `None`.
fn with_deadline<T>(
    control: &Control,
    deadline: Instant,
    work: impl FnOnce(&Control) -> Result<T>,
) -> Result<Option<T>> {
    let timed = Control::new();
    let (running, ended) = mpsc::channel::<()>();
    let outcome = std::thread::scope(|scope| {
        let timed = &timed;
        scope.spawn(move || {
            while ended.recv_timeout(Duration::from_millis(5))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                if control.is_cancelled() || Instant::now() > deadline {
                    timed.cancel();
                }
            }
        });
        let _running = running;
        work(timed)
    });
    control.check()?;
    match outcome {
        Err(Error::Cancelled) => Ok(None),
        other => other.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Device, Renderer,
        gpu::Gpu,
        testing::{SEAHORSE, scene},
    };

    /// The speedup found for a GPU with this delay for each batch and time for each sample, and the
    /// samples that it was given. The CPU takes a microsecond a sample.
    fn trial(delay: f64, each: f64) -> (f64, usize) {
        let mut given = 0;
        let gpu_pace = |samples: usize| {
            given += samples;
            Ok(delay / samples as f64 + each)
        };
        (measure_speedup(1e-6, 1000, gpu_pace).unwrap(), given)
    }

    #[test]
    fn a_fast_gpu_wins_even_if_small_batches_hide_its_speed() {
        assert!(trial(0.05, 1e-8).0 >= CLEAR_LEAD);
    }

    #[test]
    fn a_slow_gpu_loses_after_two_small_batches() {
        let (speedup, given) = trial(1e-3, 2e-5);
        assert!((0.04..0.05).contains(&speedup) && given < 6000);
    }

    /// A software adapter is many times slower than the CPU here, far beyond any noise in the timing.
    #[test]
    fn auto_tries_a_slow_gpu_only_after_much_work_and_keeps_to_the_cpu() {
        let software = crate::gpu::choose(Some("llvmpipe"));
        let mut renderer = Renderer::on(Device::Auto, Gpu::open(software.unwrap()).unwrap());
        let scene = scene(&format!(
            "center {SEAHORSE} zoom 4e10 size 200x100 iterations 10000"
        ));
        for (earlier_seconds, is_tried) in [(-100.0, false), (100.0, true)] {
            renderer.experience = Some(Experience {
                cpu_seconds: earlier_seconds.into(),
                ..Experience::default()
            });
            let job = Job::new(&renderer, &Control::new());
            job.decide(&scene, true).unwrap();
            assert!(job.gpu().is_none());
            let speedups = lock(&renderer.experience.as_ref().unwrap().speedups);
            assert_eq!(speedups.contains_key(&Precision::Deep), is_tried);
        }

        let known = Experience::default();
        lock(&known.speedups).insert(Precision::Deep, 50.0);
        renderer.experience = Some(known);
        let job = Job::new(&renderer, &Control::new());
        job.decide(&scene.with("size", "4k").unwrap(), true)
            .unwrap();
        assert!(job.gpu().is_some());
    }

    #[test]
    fn a_trial_ends_at_its_deadline() {
        let endless = |control: &Control| loop {
            control.check()?;
        };
        assert_eq!(
            with_deadline::<()>(&Control::new(), Instant::now(), endless),
            Ok(None)
        );
    }
}
