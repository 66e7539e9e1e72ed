//! Films beside their own frames as stills.

use crate::workshop::{Outcome, PROGRAM, SEAHORSE, Workshop};
use std::{fs, path::Path};

pub const EXAMPLE_TOUR: &str = include_str!("../../examples/tour.toml");

/// The seconds to render every frame in the folder `frames` as a still, scaled up from some of them.
/// They go as one batch, so the program starts once, as it does for a film.
fn time_of_stills(workshop: &Workshop, every: usize) -> Outcome<f64> {
    let frames = workshop.path("frames").read_dir()?.count();
    let names: Vec<String> = (every / 2..frames)
        .step_by(every)
        .map(|frame| format!("frames/{frame}.png"))
        .collect();
    let seconds = workshop.time(PROGRAM, &format!("render {} -o stills/", names.join(" ")))?;
    Ok(seconds * frames as f64 / names.len() as f64)
}

pub fn beside_stills(workshop: &Workshop) -> Outcome<()> {
    workshop.write("example.toml", EXAMPLE_TOUR)?;
    let keyframe = |time: u32, keys: &str| format!("[[keyframe]]\ntime = {time}\n{keys}\n");
    let deep = format!("center = '{SEAHORSE}'\nzoom = '1e25'");
    workshop.write(
        "dive.toml",
        &(keyframe(0, "zoom = 1.5") + &keyframe(20, &deep)),
    )?;
    workshop.write(
        "julia.toml",
        &(keyframe(0, "julia = '-0.8,0.156'") + &keyframe(2, "julia = '-0.4,0.6'")),
    )?;
    for (name, line, every) in [
        (
            "40 frames to 1e1000",
            "dendrite --size 320x180 --seconds 2 --fps 20",
            1,
        ),
        (
            "60 frames to zoom 2, mirrored",
            "--zoom 2 --size 1280x720 --seconds 1",
            1,
        ),
        (
            "60 frames to the valley",
            "seahorse-valley --size 1280x720 --seconds 1",
            1,
        ),
        ("a changing Julia set", "julia.toml --size 640x360", 1),
        (
            "the example tour",
            "example.toml --fps 15 --size 640x360",
            3,
        ),
        (
            "600 frames to the spiral",
            "double-spiral --size 640x360",
            10,
        ),
        (
            "a tour of 1,201 frames from the whole set to S at 1e25",
            "dive.toml --size 640x360",
            20,
        ),
    ] {
        let seconds = workshop.time(PROGRAM, &format!("video {line} -o frames/%d.png"))?;
        let stills = time_of_stills(workshop, every)?;
        println!(
            "  {name}: {seconds:.2} s; as stills {stills:.2} s, {:.2}×",
            stills / seconds
        );
        fs::remove_dir_all(workshop.path("frames"))?;
    }
    Ok(())
}

pub fn long_dive(workshop: &Workshop, file: &Path) -> Outcome<()> {
    const FRAMES: u32 = 1800;
    let scene = format!(
        "{} --size 1280x720 --coloring smooth --palette aurora",
        file.canonicalize()?.display()
    );
    let (seconds, peak) = workshop.time_and_memory(&format!(
        "video {scene} --seconds 30 --fps 60 -o frames/%d.png"
    ))?;
    let stills = time_of_stills(workshop, 60)?;
    let mut errors = [0.0; 2];
    for frame in (150..FRAMES).step_by(360) {
        workshop.time(
            PROGRAM,
            &format!("render frames/{frame}.png --samples 3 -o truth.png"),
        )?;
        let film = workshop.error(&format!("frames/{frame}.png"), "truth.png")?;
        let still = workshop.error(&format!("stills/{frame}.png"), "truth.png")?;
        println!("  frame {frame}: {film:.2} levels from samples 3; a still is {still:.2}");
        errors = [errors[0] + film, errors[1] + still];
    }
    println!(
        "  {FRAMES} frames: {seconds:.1} s, {peak} MiB; as stills {stills:.0} s, {:.1}×",
        stills / seconds
    );
    println!(
        "  the film's error is {:.2} of the stills'",
        errors[0] / errors[1]
    );
    Ok(())
}

pub fn memory(workshop: &Workshop) -> Outcome<()> {
    for seconds in [10, 100] {
        let line = format!(
            "video --center 0,1 --zoom 1e30 --size 320x180 --seconds {seconds} --work-dir {seconds} -o a.mp4"
        );
        println!(
            "  {} frames: {} MiB",
            60 * seconds,
            workshop.time_and_memory(&line)?.1
        );
    }
    Ok(())
}
