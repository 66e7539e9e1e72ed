//! Speed measurements. Everything is timed in one run, so its ratios hold even on a noisy machine.

mod jobs;

use crate::{
    control::Control,
    cpu::{self, scalar::fixed_step, textbook},
    error::{Error, Result},
    field::{Detail, MEMBER, Points, Subjects, Task, has_escaped},
    formula::Program,
    gpu::Gpu,
    pipeline::{GPU_BATCH, Sample, View},
    render::{Arithmetic, Device, Job, Renderer, density::Density},
    scene::{Precision, SEAHORSE, Scene, Size},
};
use rayon::prelude::*;
use std::{
    cell::OnceCell,
    hint::black_box,
    rc::Rc,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::{Duration, Instant},
};

/// An iteration is three multiply-adds.
pub(crate) const FLOPS_AN_ITERATION: f64 = 6.0;

/// The limit of the bare loops. It is the same for the textbook shader and ours, so that what a job
/// costs besides its steps weighs the same on both.
const BARE_STEPS: u64 = 50_000;

#[derive(Debug, Clone)]
pub(crate) struct Measurement {
    pub name: String,
    pub seconds: f64,
    /// The iterations that the result stands for, whether run or saved by a shortcut.
    pub iterations: f64,
    /// Whether they were all run, in floating point.
    pub counts_flops: bool,
    /// The measurement that this one is judged against.
    pub baseline: Option<String>,
    /// For a whole job, the processor time of the program's own threads.
    pub host_seconds: Option<f64>,
}

impl Measurement {
    pub fn rate(&self) -> f64 {
        self.iterations / self.seconds
    }
}

type Work<'a> = Box<dyn Fn() -> Result<f64> + 'a>;

/// Cases are run in turn, again and again, and each keeps its best time.
struct Bench<'a> {
    cases: Vec<(Measurement, Work<'a>)>,
}

impl<'a> Bench<'a> {
    fn add(
        &mut self,
        name: &str,
        baseline: Option<&str>,
        counts_flops: bool,
        work: impl Fn() -> Result<f64> + 'a,
    ) {
        let measurement = Measurement {
            name: name.into(),
            seconds: f64::MAX,
            iterations: 0.0,
            counts_flops,
            baseline: baseline.map(Into::into),
            host_seconds: None,
        };
        self.cases.push((measurement, Box::new(work)));
    }
}

fn wrong(what: &str) -> Error {
    Error::System(format!("the benchmark's result is wrong: {what}"))
}

/// Has `kernel` give the counts of c = 0 on some lanes, and checks that they all reached the limit.
fn bare(precision: Precision, kernel: impl Fn(Task) -> Result<Vec<u32>>) -> Result<f64> {
    let counts = kernel(Task {
        shortcuts: false,
        ..Task::counts(precision, BARE_STEPS)
    })?;
    if counts.iter().copied().any(has_escaped) {
        return Err(wrong("c = 0 did not reach the limit"));
    }
    Ok(counts.len() as f64 * BARE_STEPS as f64)
}

fn zeros(lanes: usize) -> Points {
    black_box(Points {
        x: vec![0.0; lanes],
        y: vec![0.0; lanes],
    })
}

fn add_cpu_loops<'a>(bench: &mut Bench<'a>, control: &'a Control) {
    const VECTOR: &str = "cpu textbook vector f32";
    let on_cpu = move |precision| {
        bare(precision, |task| {
            Ok(cpu::iterate(&task, &zeros(1536), control)?.counts)
        })
    };
    bench.add("cpu textbook scalar f32", None, true, || {
        Ok(textbook::scalar(black_box([0.0; 2]), 4_000_000) as f64)
    });
    let vector_loop = |level| {
        move || {
            Ok((0..64)
                .map(|_| textbook::vector(level, black_box([0.0; 2]), 60_000))
                .sum::<u64>() as f64)
        }
    };
    bench.add(VECTOR, None, true, vector_loop(fearless_simd::Level::new()));
    if let Some(level) = textbook::narrower_level() {
        bench.add("cpu textbook 256-bit f32", None, true, vector_loop(level));
    }
    bench.add("cpu multiply-add peak f32", Some(VECTOR), true, || {
        Ok(textbook::multiply_adds(black_box(5_000_000)) as f64 / 3.0)
    });
    for precision in [
        Precision::F32,
        Precision::F64,
        Precision::Q12,
        Precision::Q13,
    ] {
        bench.add(
            &format!("cpu {precision}"),
            Some(VECTOR),
            !precision.is_fixed(),
            move || on_cpu(precision),
        );
    }
    for precision in [Precision::F32, Precision::F64] {
        let work = move || {
            let scene = Scene::from_words("formula burning-ship")?;
            bare(precision, |task| {
                let view = View::new(&scene, scene.viewport(), task, None, control)?;
                let level = fearless_simd::Level::new();
                Ok(cpu::formula::sample(
                    level,
                    &view,
                    &Program::of(&scene),
                    &view.task,
                    &zeros(1536),
                    control,
                )?
                .counts)
            })
        };
        bench.add(
            &format!("cpu {precision}, burning ship"),
            Some(&format!("cpu {precision}")),
            true,
            work,
        );
    }
    let threads = rayon::current_num_threads();
    for precision in [Precision::F32, Precision::F64] {
        let on_all = move || {
            (0..4 * threads)
                .into_par_iter()
                .with_max_len(1)
                .map(|_| on_cpu(precision))
                .sum()
        };
        bench.add(
            &format!("cpu {precision}, all threads"),
            Some(&format!("cpu {precision}")),
            true,
            on_all,
        );
    }
}

/// Iterates c = 0 on this many `lanes`, and gives the iterations.
fn bare_on_gpu(
    gpu: &Gpu,
    precision: Precision,
    is_as_taught: bool,
    lanes: usize,
    control: &Control,
) -> Result<f64> {
    let scene = Scene::new().with("center", "0,0")?;
    bare(precision, |task| {
        let view = View::new(&scene, scene.viewport(), task, None, control)?;
        let pattern = view.grid(&view.columns(vec![0.0; 1024]), &vec![0.0; lanes / 1024]);
        gpu.session(control, |gpu| {
            let samples = if is_as_taught {
                gpu.sample_as_taught(&view, &pattern)
            } else {
                gpu.sample(&view, &[pattern], Detail::COUNTS)
            };
            Ok(gpu.take(samples?)?.counts)
        })
    })
}

/// Enough lanes to fill a fast GPU, but no more than a slow one gets through in about a second. An
/// adapter's kind says too little, since hardware differs a hundredfold. `time_for` runs so many lanes.
fn lanes_to_time(mut time_for: impl FnMut(usize) -> Result<Duration>) -> Result<usize> {
    const LONG_ENOUGH: Duration = Duration::from_millis(100);
    let mut lanes = 1 << 13;
    // The first run compiles the shader.
    time_for(lanes)?;
    while lanes < GPU_BATCH && time_for(lanes)? < LONG_ENOUGH {
        lanes *= 4;
    }
    Ok(lanes)
}

fn add_gpu_loops<'a>(bench: &mut Bench<'a>, gpu: &'a Gpu, control: &'a Control) {
    // The first of these rows to run finds the number. That time is not its best, like its compiling.
    let lanes = Rc::new(OnceCell::new());
    let on_gpu = |precision: Precision, is_as_taught: bool| {
        let lanes = Rc::clone(&lanes);
        let time_for = move |lanes: usize| {
            let began = Instant::now();
            bare_on_gpu(gpu, Precision::F32, true, lanes, control).map(|_| began.elapsed())
        };
        move || {
            let lanes = lanes.get_or_init(|| lanes_to_time(time_for)).clone()?;
            bare_on_gpu(gpu, precision, is_as_taught, lanes, control)
        }
    };
    for (taught, tuned) in [
        (Precision::F32, &[Precision::F32][..]),
        (Precision::Q12, &[Precision::Q12, Precision::Q13]),
    ] {
        let textbook = format!("gpu textbook {taught}");
        bench.add(&textbook, None, !taught.is_fixed(), on_gpu(taught, true));
        for &precision in tuned {
            let work = on_gpu(precision, false);
            bench.add(
                &format!("gpu {precision}"),
                Some(&textbook),
                !precision.is_fixed(),
                work,
            );
        }
    }
}

/// Renders the counts, and gives the iterations that a plain loop would need for them.
fn iterations_of(renderer: &Renderer, scene: &Scene, control: &Control) -> Result<f64> {
    let counts = renderer.counts(scene, control)?;
    if counts.iter().all(|&count| count == counts[0]) {
        return Err(wrong("a picture is blank"));
    }
    let limit = scene.iterations.unwrap_or(0);
    Ok(counts
        .iter()
        .map(|&count| if count == MEMBER { limit } else { count.into() })
        .sum::<u64>() as f64)
}

fn add_scenes<'a>(
    bench: &mut Bench<'a>,
    device: &str,
    renderer: &'a Renderer,
    plain: Option<&'a Renderer>,
    control: &'a Control,
) -> Result<()> {
    let scenes = [
        ("whole", false, "zoom 1.6 iterations 1000".into()),
        (
            "valley",
            false,
            format!("center {SEAHORSE} zoom 2000 iterations 2000"),
        ),
        (
            "spiral",
            true,
            format!("center {SEAHORSE} zoom 4e10 size 960x540 iterations 10000"),
        ),
        (
            "dendrite 1e1000",
            false,
            "center 0,1 zoom 1e1000 size 640x360 iterations 32000".into(),
        ),
        (
            "million",
            true,
            "span 3 size 241x201 iterations 1000000 escape-radius 4".into(),
        ),
    ];
    for (name, has_plain_run, settings) in scenes {
        let (scene, name) = (
            Scene::from_words(&settings)?,
            format!("{device} scene {name}"),
        );
        let plain_name = format!("{name}, no shortcuts");
        let plain = plain.filter(|_| has_plain_run);
        if let Some(plain) = plain {
            let scene = scene.clone();
            // The spiral runs in f64, and shows how much of the bare loop's speed a real scene gets.
            let baseline = name.ends_with("spiral").then_some("cpu f64, all threads");
            bench.add(&plain_name, baseline, true, move || {
                iterations_of(plain, &scene, control)
            });
        }
        bench.add(
            &name,
            plain.map(|_| plain_name.as_str()),
            false,
            move || iterations_of(renderer, &scene, control),
        );
    }
    Ok(())
}

fn add_orbits<'a>(
    bench: &mut Bench<'a>,
    renderer: &'a Renderer,
    control: &'a Control,
) -> Result<()> {
    const PLAIN: &str = "cpu orbits q12, plain threaded loop";
    const LIMIT: u64 = 1000;
    const SIDE: i32 = 512;
    let size = Size::new(SIDE as u32, SIDE as u32);
    let scene = Scene {
        size,
        ..Scene::from_words("center 0,0 zoom 1 precision q12")?
    };
    let density = Density {
        scene,
        subjects: Subjects::Members,
        grid: size,
        limits: vec![LIMIT],
    };
    let binning = density.binning(Precision::Q12);
    bench.add(PLAIN, None, false, move || {
        let bins: Vec<AtomicU32> = (0..size.area()).map(|_| AtomicU32::new(0)).collect();
        (0..SIDE * SIDE).into_par_iter().for_each(|index| {
            let c =
                [index % SIDE, index / SIDE].map(|place| (2 * place + 1 - SIDE) * (8192 / SIDE));
            let orbit = || std::iter::successors(Some(c), |&z| fixed_step(z, c, 12));
            if orbit().nth(LIMIT as usize).is_some() {
                orbit()
                    .take(LIMIT as usize)
                    .filter_map(|z| binning.of_fixed(z))
                    .for_each(|bin| _ = bins[bin].fetch_add(1, Relaxed));
            }
        });
        Ok(bins
            .into_iter()
            .map(|hits| f64::from(hits.into_inner()))
            .sum())
    });
    let arithmetic = Arithmetic {
        limit: LIMIT,
        precision: Precision::Q12,
    };
    let work = move || {
        Ok(density
            .count(&Job::new(renderer, control), arithmetic, [0, 1])?
            .0
            .into_iter()
            .map(f64::from)
            .sum())
    };
    bench.add("cpu orbits q12", Some(PLAIN), false, work);
    Ok(())
}

/// Measures the CPU, and the GPU of `on_gpu`. Only cases whose name contains `filter` run, each
/// for about `patience` and at least once.
pub(crate) fn measure(
    on_gpu: Option<&Renderer>,
    filter: &str,
    patience: Duration,
    control: &Control,
) -> Result<Vec<Measurement>> {
    let on_cpu = Renderer::new(Device::Cpu)?;
    let plain = Renderer::new(Device::Cpu)?.with_shortcuts(false);
    let mut bench = Bench { cases: Vec::new() };
    add_cpu_loops(&mut bench, control);
    add_scenes(&mut bench, "cpu", &on_cpu, Some(&plain), control)?;
    add_orbits(&mut bench, &on_cpu, control)?;
    if let Some((renderer, gpu)) = on_gpu.and_then(|renderer| Some((renderer, renderer.gpu()?))) {
        add_gpu_loops(&mut bench, gpu, control);
        add_scenes(&mut bench, "gpu", renderer, None, control)?;
    }
    jobs::add(&mut bench, "cpu", &on_cpu, control)?;
    on_gpu
        .map(|renderer| jobs::add(&mut bench, "gpu", renderer, control))
        .transpose()?;
    bench.cases.retain(|(measurement, _)| {
        filter
            .split(',')
            .any(|part| measurement.name.contains(part))
    });
    let mut spent = vec![Duration::ZERO; bench.cases.len()];
    for round in 0.. {
        let mut is_done = true;
        for ((measurement, work), spent) in bench
            .cases
            .iter_mut()
            .zip(&mut spent)
            .filter(|(_, spent)| round == 0 || **spent < patience)
        {
            control.check()?;
            let host_before = jobs::host_seconds();
            let began = Instant::now();
            measurement.iterations = work()?;
            measurement.seconds = measurement.seconds.min(began.elapsed().as_secs_f64());
            measurement.host_seconds = measurement
                .host_seconds
                .map(|least| least.min(jobs::host_seconds() - host_before));
            // A shader's first run includes compiling it.
            *spent += if round == 0 && measurement.name.starts_with("gpu") {
                Duration::ZERO
            } else {
                began.elapsed()
            };
            is_done = false;
        }
        if is_done {
            break;
        }
    }
    Ok(bench
        .cases
        .into_iter()
        .map(|(measurement, _)| measurement)
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bare_loops_fill_a_fast_gpu_and_do_not_swamp_a_slow_one() {
        let lanes_for = |steps_per_second: f64| {
            let seconds = |lanes: usize| lanes as f64 * BARE_STEPS as f64 / steps_per_second;
            lanes_to_time(|lanes| Ok(Duration::from_secs_f64(seconds(lanes)))).unwrap()
        };
        assert_eq!(
            [1e9, 1e10, 1e12].map(lanes_for),
            [1 << 13, 1 << 15, 1 << 19]
        );
    }
}
