//! The costs and errors of the larger jobs.

use crate::{
    films,
    workshop::{Outcome, PROGRAM, SEAHORSE, Workshop, deep_scene, scenes},
};
use std::{fs, path::PathBuf};

type Job<'a> = (&'a str, &'a dyn Fn(&Workshop) -> Outcome<()>);

pub fn run(only: &str, files: &[PathBuf]) -> Outcome<()> {
    let film_end = files.first().cloned().unwrap_or_else(|| deep_scene("1e50"));
    let jobs: [Job<'_>; 11] = [
        ("slow GPU", &slow_gpu),
        ("antialiasing", &antialiasing),
        ("colourings", &colorings),
        ("edge tracing", &edge_tracing),
        ("poster", &poster),
        ("orbit density", &orbit_density),
        ("shards", &|workshop| shards(workshop, files)),
        ("long film", &|workshop| {
            films::long_dive(workshop, &film_end)
        }),
        ("short films", &films::beside_stills),
        ("film memory", &films::memory),
        ("merging", &merging),
    ];
    for (name, job) in jobs.into_iter().filter(|(name, _)| name.contains(only)) {
        println!("{name}");
        job(&Workshop::new()?)?;
    }
    Ok(())
}

/// What `auto` loses by trying a GPU that is slower than the CPU, in jobs around the length at which it tries one.
fn slow_gpu(workshop: &Workshop) -> Outcome<()> {
    for samples in [1, 4, 7, 8, 12] {
        let line = format!(
            "render --center {SEAHORSE} --zoom 2000 --iterations 2000 --samples {samples} -o a.png"
        );
        let mut cpu = f64::MAX;
        let mut auto = f64::MAX;
        for _ in 0..3 {
            cpu = cpu.min(workshop.time(PROGRAM, &format!("{line} --device cpu"))?);
            auto = auto.min(workshop.time_with_slow_gpu(&line)?);
        }
        println!(
            "  valley, samples {samples}: CPU {cpu:.3} s, auto {auto:.3} s, {:.2}×",
            auto / cpu
        );
    }
    Ok(())
}

/// `auto` draws from the samples of a 5×5 grid, so a far finer one stands for the truth.
fn antialiasing(workshop: &Workshop) -> Outcome<()> {
    let line = |samples: &str| {
        format!(
            "render --center {SEAHORSE} --zoom 2000 --iterations 2000 --samples {samples} -o {samples}.png"
        )
    };
    workshop.time(PROGRAM, &line("16"))?;
    for samples in ["5", "auto", "3", "2", "1"] {
        let seconds = workshop.best_time(&line(samples))?;
        let error = workshop.error(&format!("{samples}.png"), "16.png")?;
        println!("  valley, samples {samples}: {seconds:.3} s, {error:.2} levels from samples 16");
    }
    Ok(())
}

fn colorings(workshop: &Workshop) -> Outcome<()> {
    for (name, scene) in scenes(&[])? {
        workshop.write("scene.toml", &scene.to_toml())?;
        for device in ["cpu", "gpu"] {
            let time = |coloring: &str| {
                let line =
                    format!("render scene.toml --coloring {coloring} --device {device} -o a.png");
                // A software adapter's runs take too long to repeat.
                if device == "cpu" {
                    workshop.best_time(&line)
                } else {
                    workshop.time(PROGRAM, &line)
                }
            };
            let smooth = time("smooth")?.min(time("smooth")?);
            print!("  {name} on the {device}: smooth {smooth:.3} s");
            for coloring in ["balanced", "stripes", "triangle", "trap", "decomposition"] {
                print!(", {coloring} {:.2}×", time(coloring)? / smooth);
            }
            println!();
        }
    }
    Ok(())
}

/// The shards run one after another, each on all the cores.
fn merging(workshop: &Workshop) -> Outcome<()> {
    const SHARDS: u32 = 4;
    let poster =
        format!("render --center {SEAHORSE} --zoom 2000 --iterations 2000 --size 20000x10000");
    let tour = "video tour.toml --fps 15 --size 640x360";
    workshop.write("tour.toml", films::EXAMPLE_TOUR)?;
    workshop.write("deep.toml", &fs::read_to_string(deep_scene("1e50"))?)?;
    for (index, (name, job, output)) in [
        ("the valley, 200 megapixels", poster.as_str(), "a.png"),
        ("the same", &poster, "a.tiff"),
        ("the example tour, 316 frames of 640x360", tour, "a.mp4"),
        ("the same", tour, "a.webm"),
        ("the same", tour, "a.gif"),
        ("the same", tour, "frames/%d.png"),
        (
            "120 frames of 4K, the last 0.6 octaves to 1e50",
            "video deep.toml --size 4k --seconds 2 --start-zoom 6.6e49",
            "a.mp4",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        let shard = |shard: u32| {
            workshop.time(
                PROGRAM,
                &format!("{job} --work-dir {index} --shard {shard}/{SHARDS} -o {output}"),
            )
        };
        let shards: f64 = (0..SHARDS).map(shard).sum::<Outcome<_>>()?;
        let merge = workshop.time(PROGRAM, &format!("merge {index} -o {output}"))?;
        let folder = workshop.path(&index.to_string());
        let bytes: u64 = folder
            .read_dir()?
            .flatten()
            .filter_map(|file| Some(file.metadata().ok()?.len()))
            .sum();
        println!(
            "  {name}, as {output}: shards {shards:.1} s, {} MB; merge {merge:.2} s, 1/{:.0}",
            bytes / 1_000_000,
            shards / merge
        );
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

fn edge_tracing(workshop: &Workshop) -> Outcome<()> {
    for view in [
        "--zoom 1.6 --iterations 1000",
        "--center -1.7549,0 --zoom 100 --iterations 10000",
        "rabbit --iterations 10000",
    ] {
        let plain = workshop.best_time(&format!("render {view} -o plain.npy"))?;
        let traced = workshop.best_time(&format!("render {view} --trace-edges -o traced.npy"))?;
        let a = fs::read(workshop.path("plain.npy"))?;
        let b = fs::read(workshop.path("traced.npy"))?;
        let wrong = a
            .chunks(4)
            .zip(b.chunks(4))
            .filter(|(a, b)| a != b && *b == [0; 4])
            .count();
        println!(
            "  {view}: {plain:.3} s, traced {traced:.3} s, {:.4}% wrong",
            400.0 * wrong as f64 / a.len() as f64
        );
    }
    Ok(())
}

fn poster(workshop: &Workshop) -> Outcome<()> {
    // Off the real axis, so that no half is a mirror image.
    for size in ["13446x9589", "42520x30324"] {
        let (seconds, peak) = workshop.time_and_memory(&format!(
            "render --center -0.75,0.01 --size {size} -o a.png"
        ))?;
        println!(
            "  {size}: {seconds:.2} s, {peak} MiB, a PNG of {} MB",
            workshop.path("a.png").metadata()?.len() / 1_000_000
        );
    }
    Ok(())
}

fn orbit_density(workshop: &Workshop) -> Outcome<()> {
    for device in ["cpu", "gpu"] {
        let line = format!(
            "orbits --size 8000x8000 --iterations 1000 --precision q12 --device {device} -o a.png"
        );
        let (seconds, peak) = workshop.time_and_memory(&line)?;
        println!("  8000x8000 on the {device}: {seconds:.1} s, {peak} MiB");
    }
    Ok(())
}

fn shards(workshop: &Workshop, files: &[PathBuf]) -> Outcome<()> {
    for (name, scene) in scenes(files)? {
        workshop.write("scene.toml", &scene.to_toml())?;
        let mut times = [f64::MAX; 8];
        for round in 0..5 {
            for (shard, best) in times.iter_mut().enumerate() {
                let line = format!(
                    "render scene.toml --threads 1 --shard {shard}/8 --work-dir {name}-{round}"
                );
                *best = best.min(workshop.time(PROGRAM, &line)?);
            }
        }
        let mean = times.iter().sum::<f64>() / 8.0;
        let slowest = times.into_iter().fold(0.0, f64::max);
        println!(
            "  {name}: the slowest of eight takes {:.2}× the mean of {mean:.3} s",
            slowest / mean
        );
    }
    Ok(())
}
