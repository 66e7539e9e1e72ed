//! Which device `auto` takes.
//!
//! Every job begins on the CPU, where a few rows of the real picture say how long it would take. Once a
//! renderer has seen a second's work of one kind, a `trial` of the GPU starts in the background. If that
//! finds the GPU faster, the rest of the job goes there, and so do later jobs of that kind.

use super::{
    Arithmetic, Job,
    devices::Choice,
    precision::{is_too_stretched_for_gpu, precision_for},
    trial::{KernelKind, Specimen},
};
use crate::{
    cpu::Cpu,
    error::Result,
    pipeline::CPU_BATCH,
    scene::{Precision, Scene},
};
use rayon::prelude::*;

/// No CPU takes more than some hundredths of a second over this many steps.
const TRIVIAL_STEPS: f64 = 1e8;
/// The seconds of CPU work from which the GPU is tried. Less is over before a driver has compiled.
const WORTH_A_TRIAL: f64 = 1.0;
/// The CPU is timed on this share of a job, which is little even beside the time of a fast GPU.
const PROBE_SHARE: f64 = 1.0 / 1024.0;
/// A job that seems to take this many seconds is timed again.
const WORTH_A_SECOND_LOOK: f64 = 0.5;
/// The length of that second probe, which is left out if the first took as long.
const SECOND_LOOK_SECONDS: f64 = 0.02;
/// A larger probe would not fit the caches, as a band does.
const LARGEST_CPU_PROBE: usize = 16 * CPU_BATCH;
/// The GPU must be this much faster, since both times are from samples.
const CLEAR_LEAD: f64 = 1.1;
/// What a job on an open GPU costs however small it is, in seconds.
const GPU_OVERHEAD: f64 = 0.01;

/// About how much work a job is: this many samples of a scene.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Workload<'a> {
    pub scene: &'a Scene,
    pub limit: u64,
    pub samples: f64,
}

/// Whether a job of so many `cpu_seconds` should go to a GPU that is `speedup` times as fast.
pub(super) fn is_gpu_worthwhile(speedup: f64, cpu_seconds: f64) -> bool {
    speedup >= CLEAR_LEAD && cpu_seconds / speedup + GPU_OVERHEAD < cpu_seconds
}

impl Job<'_> {
    /// Picks the job's device, unless it has one.
    pub fn choose_device(&self, workload: Workload<'_>) -> Result<()> {
        if self.choice.get().is_none() {
            let _ = self.choice.set(self.choice_for(workload)?);
        }
        Ok(())
    }

    fn choice_for(&self, workload: Workload<'_>) -> Result<Choice> {
        let Some(trials) = &self.renderer.trials else {
            if !self.renderer.uses_all_devices() {
                return Ok(Choice::Gpu);
            }
            if self.renderer.gpu().is_none() {
                self.warn(
                    "device all: there is no hardware GPU that works, so the CPU works alone"
                        .into(),
                );
            }
            return Ok(Choice::All);
        };
        let Workload {
            scene,
            limit,
            samples,
        } = workload;
        let precision = precision_for(scene, limit, true);
        let needs_cpu = precision == Precision::F64
            || precision == Precision::Deep && is_too_stretched_for_gpu(scene);
        if needs_cpu || samples * (limit as f64) < TRIVIAL_STEPS {
            return Ok(Choice::Cpu);
        }
        let trial = trials.of(KernelKind::new(scene, precision));
        if trial.speedup().is_some_and(|speedup| speedup < CLEAR_LEAD) {
            return Ok(Choice::Cpu);
        }

        let cpu_pace = self.cpu_pace(workload)?;
        let cpu_seconds = samples * cpu_pace;
        log::debug!("the job would take {cpu_seconds:.3} s on the CPU");
        if trial.add_cpu_seconds(cpu_seconds) < WORTH_A_TRIAL {
            return Ok(Choice::Cpu);
        }
        if !trial.has_begun() {
            let specimen = Specimen::new(self, scene, Arithmetic { limit, precision })?;
            trials.begin(&trial, specimen, cpu_pace, samples, &self.control);
        }
        Ok(Choice::ByTrial { trial, cpu_seconds })
    }

    /// The seconds that all threads together take for each sample.
    fn cpu_pace(
        &self,
        Workload {
            scene,
            limit,
            samples,
        }: Workload<'_>,
    ) -> Result<f64> {
        let specimen = Specimen::new(self, scene, self.on_cpu().arithmetic(scene, limit))?;
        // Each thread takes its share through every stage, as it would a band.
        let threads = rayon::current_num_threads();
        let pace_of = |samples: usize| {
            let time_share = |_| {
                specimen.seconds_per_sample(
                    &Cpu::on_this_thread(&self.control),
                    samples.div_ceil(threads),
                )
            };
            let total: Result<f64> = (0..threads).into_par_iter().map(time_share).sum();
            // The threads' mean, and then all of them at once.
            total.map(|total| total / threads as f64 / threads as f64)
        };
        let first_probe = ((samples * PROBE_SHARE) as usize).clamp(128, LARGEST_CPU_PROBE);
        let pace = pace_of(first_probe)?;
        // A tiny probe mostly times cold caches and fresh memory, which matters once the job seems long.
        let second_probe = ((SECOND_LOOK_SECONDS / pace) as usize).min(LARGEST_CPU_PROBE);
        if samples * pace < WORTH_A_SECOND_LOOK || second_probe <= first_probe {
            return Ok(pace);
        }
        Ok(pace.min(pace_of(second_probe)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Control, Renderer,
        field::{Channels, Strip},
        gpu::{Gpu, choose},
        render::{
            BandSource,
            trial::{DECISIVE_SPEEDUP, measure_speedup},
        },
        testing::{SEAHORSE, cpu, pixels, scene},
    };
    use std::{
        ops::Range,
        time::{Duration, Instant},
    };

    /// The seconds of a job under `auto`, beside a modelled GPU that needs a second to compile and 3 ms for
    /// any batch. Compiling takes one of the CPU's four threads, and they work in 128 bands.
    fn modelled_seconds(cpu_seconds: f64, samples: f64, speedup: f64) -> f64 {
        const THREADS: f64 = 4.0;
        const COMPILING: f64 = 1.0;
        if cpu_seconds < WORTH_A_TRIAL {
            return cpu_seconds;
        }
        let cpu_pace = cpu_seconds / samples;
        let mut trial_seconds = 0.0;
        let found = measure_speedup(cpu_pace, samples, |batch| {
            let compiling = if trial_seconds == 0.0 { COMPILING } else { 0.0 };
            // Fewer samples than this leave a GPU partly idle.
            let seconds = compiling + 0.003 + batch.max(8192) as f64 * cpu_pace / speedup;
            trial_seconds += seconds;
            Ok(seconds / batch as f64)
        });
        let found = found.unwrap();
        let probing = cpu_seconds * PROBE_SHARE + SECOND_LOOK_SECONDS;
        let on_cpu_alone = cpu_seconds + COMPILING / THREADS;
        if trial_seconds >= on_cpu_alone || !is_gpu_worthwhile(found, cpu_seconds) {
            return probing + on_cpu_alone;
        }
        // At the worst, the CPU's bands are dropped just before their end, or have only just begun.
        let band_seconds = cpu_seconds * THREADS / 128.0;
        let [kept, waited] = if found >= DECISIVE_SPEEDUP {
            [(trial_seconds - band_seconds).max(0.0), 0.0]
        } else {
            [trial_seconds + band_seconds, band_seconds]
        };
        probing + trial_seconds + waited + (on_cpu_alone - kept) / speedup + GPU_OVERHEAD
    }

    #[test]
    fn auto_ends_within_a_fifth_of_the_best_time_whatever_the_gpu() {
        for cpu_seconds in [2.0, 3.0, 5.0, 20.0, 600.0] {
            for speedup in [50.0, 3.0, 1.2, 1.0, 0.9, 0.05] {
                // At best the CPU works until the GPU is ready, and then the faster of the two goes on.
                let best = 1.0 + (cpu_seconds - 1.0) / f64::max(speedup, 1.0);
                let seconds = modelled_seconds(cpu_seconds, 1e6 * cpu_seconds, speedup);
                assert!(
                    seconds < 1.2 * best,
                    "{cpu_seconds} s, {speedup} times as fast: {seconds} against {best}"
                );
            }
        }
    }

    fn with_untried_gpu() -> Renderer {
        Renderer::trying(Gpu::open(choose(Some("llvmpipe")).unwrap()).unwrap())
    }

    fn spiral() -> Scene {
        scene(&format!(
            "center {SEAHORSE} zoom 4e10 size 200x128 iterations 10000 precision integer"
        ))
    }

    /// A software adapter is several times slower than the CPU in `f64`, far beyond any noise in the timing.
    #[test]
    fn a_slow_gpu_is_tried_only_after_much_work_and_is_turned_down() {
        let renderer = with_untried_gpu();
        let scene = spiral().with("precision", "auto").unwrap();
        let trial = renderer
            .trials
            .as_ref()
            .unwrap()
            .of(KernelKind::new(&scene, Precision::Deep));
        for (earlier_seconds, is_tried) in [(-100.0, false), (200.0, true)] {
            trial.add_cpu_seconds(earlier_seconds);
            let job = Job::new(&renderer, &Control::new());
            job.decide(&scene, true).unwrap();
            assert!(job.gpu().is_none() && trial.has_begun() == is_tried);
        }
        let deadline = Instant::now() + Duration::from_secs(90);
        while trial.speedup().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!((1e-4..CLEAR_LEAD).contains(&trial.speedup().unwrap()));
    }

    #[test]
    fn a_job_moves_to_the_gpu_when_the_trial_finds_it_faster() {
        let renderer = with_untried_gpu();
        let trial = renderer
            .trials
            .as_ref()
            .unwrap()
            .of(KernelKind::new(&spiral(), Precision::Integer));
        trial.pretend_to_begin();
        let job = Job::new(&renderer, &Control::new());
        let painter = job.painter(&spiral(), Channels::COLOR).unwrap();
        let mut rgb = Vec::new();
        let produce = |source: BandSource<'_, '_>, bands: Range<usize>| {
            if bands.contains(&20) {
                trial.conclude(1e6);
            }
            source
                .strips(&Vec::from_iter(bands))
                .collect::<Result<Vec<_>>>()
        };
        let consume = |strips: Vec<Strip>| {
            rgb.extend(strips.into_iter().flat_map(|strip| strip.rgb));
            Ok(())
        };
        // With one thread, the CPU has done just twenty bands when it is interrupted.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .unwrap();
        pool.install(|| painter.share(painter.layout.bands(), 1, usize::MAX, produce, consume))
            .unwrap();
        assert!(rgb == pixels(&cpu(), &spiral()));
        assert_eq!(job.device_shares()[0].share, 20.0 / 128.0);
    }
}
