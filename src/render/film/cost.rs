//! Which frames of a shot cost less from a map than drawn one by one.
//!
//! Costs come from counts and never from a clock, so every machine makes the same choice. Their unit is
//! the time to resample one pixel.

use super::{Shot, limits::Limits, map::Map};
use crate::{
    cpu::Cpu,
    error::Result,
    field::{Detail, MEMBER, has_escaped},
    render::{
        Job, Layout,
        precision::precision_for,
        probes::{CHUNK, probes},
    },
    scene::{Precision, Samples, Scene},
};
use std::ops::Range;

/// A sample that escapes at once, with its colour, and each further step of one that is iterated directly.
const CHEAPEST_SAMPLE: f64 = 0.7;
const STEP: f64 = 0.02;
/// No perturbed sample costs less.
const PERTURBED_SAMPLE: f64 = 8.0;
/// Adaptive sampling takes at least this many samples a pixel.
const ADAPTIVE_SAMPLES: f64 = 1.5;
/// A map costs as much as this many octaves before its first frame: the rings inside its deepest one.
const INNER_OCTAVES: f64 = 3.0;
/// The cost of a sample is found again after this many octaves, by this many probes.
const OCTAVES_BETWEEN_PROBES: f64 = 4.0;
const PROBES: u64 = 256;

/// The runs of the shot's frames that are worth a map each.
pub(super) fn mapped_runs(job: &Job<'_>, shot: &Shot, limits: &Limits) -> Result<Vec<Range<u32>>> {
    if !shot.leg.is_rigid() {
        return Ok(Vec::new());
    }
    let map = Map::new(&shot.leg.to, 0.0);
    let octave = (map.rings_an_octave * map.around) as f64;
    let mut probed: Option<(u32, Costs)> = None;
    // Each run, with what it saves so far.
    let mut runs: Vec<(Range<u32>, f64)> = Vec::new();
    for frame in shot.frames() {
        job.control.check()?;
        let pose = shot.pose(frame);
        let octaves = shot.octaves_between(
            frame.saturating_sub(1).max(shot.first),
            (frame + 1).min(shot.last),
        ) / 2.0;
        // Past two octaves a frame, the rings alone outnumber any frame's samples.
        if octaves > 2.0 || !shot.leg.is_centered(pose) || !limits.is_settled(shot, frame) {
            continue;
        }
        let costs = match probed {
            Some((of, costs)) if shot.octaves_between(of, frame) < OCTAVES_BETWEEN_PROBES => costs,
            _ => {
                probed
                    .insert((frame, Costs::probe(job, shot, frame, limits)?))
                    .1
            }
        };
        let saving = costs.still - costs.sample * octave * octaves - map.size.area() as f64;
        match runs.last_mut() {
            _ if saving <= 0.0 => {}
            Some((run, saved))
                if run.end == frame && shot.pose(run.start).anchor == pose.anchor =>
            {
                run.end += 1;
                *saved += saving;
            }
            _ => runs.push((
                frame..frame + 1,
                saving - costs.sample * octave * INNER_OCTAVES,
            )),
        }
    }
    Ok(runs
        .into_iter()
        .filter(|(_, saved)| *saved > 0.0)
        .map(|(run, _)| run)
        .collect())
}

#[derive(Clone, Copy)]
struct Costs {
    sample: f64,
    still: f64,
}

impl Costs {
    fn probe(job: &Job<'_>, shot: &Shot, frame: u32, limits: &Limits) -> Result<Self> {
        let scene = shot.still(frame);
        let sample = sample_cost(job, &scene, limits.of(shot, frame))?;
        let samples_a_pixel = match scene.samples {
            Samples::Grid(side) => f64::from(side * side),
            Samples::Auto => ADAPTIVE_SAMPLES,
        };
        // A keyframe may be mirrored where the frames beside it are not.
        let is_mirrored = [&shot.leg.from, &shot.leg.to]
            .iter()
            .all(|end| Layout::is_mirrored(end, job.renderer.shortcuts))
            && shot.leg.from.rotate == shot.leg.to.rotate;
        let pixels = scene.size.area() as f64 * if is_mirrored { 0.5 } else { 1.0 };
        Ok(Self {
            sample,
            still: pixels * samples_a_pixel * sample,
        })
    }
}

fn sample_cost(job: &Job<'_>, scene: &Scene, limit: u64) -> Result<f64> {
    if matches!(
        precision_for(scene, limit, false),
        Precision::Deep | Precision::Integer
    ) {
        return Ok(PERTURBED_SAMPLE);
    }
    let view = job.probing_view(scene, limit)?;
    let pattern = view.list(probes(scene.size, PROBES));
    let counts = Cpu::on_all_threads(&job.control, CHUNK)
        .probe(&view, &pattern, Detail::COUNTS)?
        .counts;
    let steps = |&count: &u32| match count {
        // Shortcuts decide most members at once.
        MEMBER if job.renderer.shortcuts => 0.0,
        _ if has_escaped(count) => f64::from(count),
        _ => limit as f64,
    };
    Ok(CHEAPEST_SAMPLE + STEP * counts.iter().map(steps).sum::<f64>() / counts.len() as f64)
}
