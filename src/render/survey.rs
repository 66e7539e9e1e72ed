//! The decisions that are made once for a whole image: its iteration limit and its tone.

use super::{Renderer, coordinates::sample_offset, plan::in_chunks};
use crate::{
    color::{Tone, detail_needed},
    control::Control,
    cpu,
    error::Result,
    field::{Detail, Points, Task, UNDECIDED, has_escaped, indices_where},
    scene::{Coloring, MOST_ITERATIONS, Precision, Scene, Size},
};

pub(crate) const LIMIT_STAGE: &str = "iteration limit";
const LOWEST_LIMIT: u32 = 1024;
/// A limit is high enough when it wrongly blackens at most one probe in this many.
const PROBES_PER_LATE_ESCAPE: usize = 2000;
const LIMIT_PROBES: u64 = 8192;
const TONE_PROBES: u64 = 4096;
const HISTOGRAM_PROBES: u64 = 1 << 16;
/// Probes that one thread takes at a time.
const CHUNK: usize = 1024;
/// The steps that one look further may cost while the picture is still changing, and when it is not.
const PATIENCE: [f64; 2] = [4e10, 3e7];
const LONGEST_REFERENCE: u32 = 1 << 24;

/// About `count` offsets in a grid that reaches the view's edges. They depend only on its
/// shape, so every size of a picture gets the same colours.
fn probes(size: Size, count: u64) -> Points {
    let [width, height] = size.to_f64();
    let side = |ratio: f64| (count as f64 * ratio).sqrt().clamp(2.0, count as f64 / 3.0) as u32 | 1;
    let (columns, rows) = (side(width / height), side(height / width));
    let place = |index: u32, of: u32, length: f64| (f64::from(index) / f64::from(of - 1) - 0.5) * length;
    (0..columns * rows).map(|i| [place(i % columns, columns, width), place(i / columns, rows, height)]).collect()
}

/// Every pixel of an image that has at most `count`, or else [`probes`].
fn pixels_or_probes(size: Size, count: u64) -> Points {
    if size.area() > count {
        return probes(size, count);
    }
    let center =
        |i: u32| [sample_offset(i % size.width, 0, 1, size.width), -sample_offset(i / size.width, 0, 1, size.height)];
    (0..size.area() as u32).map(center).collect()
}

/// Where the tone is measured; `None` if the colours depend on none.
pub(crate) fn tone_probes(scene: &Scene) -> Option<Points> {
    match scene.coloring() {
        Coloring::Histogram => Some(pixels_or_probes(scene.size, HISTOGRAM_PROBES)),
        coloring => (coloring == Coloring::Smooth || scene.relief).then(|| probes(scene.size, TONE_PROBES)),
    }
}

impl Renderer {
    /// The scene's limit. For `auto`, the lowest power of two past which the picture stops changing.
    pub(crate) fn limit(&self, scene: &Scene, control: &Control) -> Result<u32> {
        if let Some(limit) = scene.iterations {
            return Ok(limit);
        }
        let viewport = scene.viewport();
        let mut open = pixels_or_probes(scene.size, LIMIT_PROBES);
        let (total, mut escapes, mut limit) = (open.len(), Vec::new(), 4 * LOWEST_LIMIT);
        loop {
            let plan = self.probe(scene, viewport.clone(), limit, control)?;
            control.begin(LIMIT_STAGE, 0);
            let counts = in_chunks(&open, CHUNK, |part| plan.decide(part, Detail::Counts, control))?.counts;
            escapes.extend(counts.iter().copied().filter(|&count| has_escaped(count)));
            escapes.sort_unstable();
            open = open.select(&indices_where(counts.len(), |index| counts[index] == UNDECIDED));
            let spared = total / PROBES_PER_LATE_ESCAPE;
            let needed =
                escapes.iter().rev().nth(spared).map_or(0, |&count| count.checked_next_power_of_two().unwrap_or(limit));
            let enough = needed.clamp(LOWEST_LIMIT, limit);
            if open.len() <= spared || escapes.is_empty() && is_deep_inside(scene, limit, control)? {
                return Ok(enough);
            }
            let is_changing = escapes.len() <= spared && open.len() > total / 2 || enough > limit / 4;
            // Skipping makes a turn through a long reference cost no more than a few thousand steps.
            let length = plan.reference_length().unwrap_or(0) as f64;
            // A few points leave most of the lanes idle, and cost as much as many.
            let cost = 4.0 * open.len().max(256) as f64 * f64::from(limit) * (2048.0 / length.max(2048.0));
            let is_endless = limit == MOST_ITERATIONS || limit >= LONGEST_REFERENCE && length >= f64::from(limit);
            if cost > PATIENCE[usize::from(!is_changing)] || is_endless || !is_changing && length >= f64::from(limit) {
                if !is_changing {
                    return Ok(enough);
                }
                self.warn(format!(
                    "iterations auto stopped at {limit} with pixels still undecided; name a higher limit to go on"
                ));
                return Ok(limit);
            }
            limit = limit.saturating_mul(4).min(MOST_ITERATIONS);
        }
    }

    /// The tone of the scene, if its colours depend on one.
    pub(crate) fn tone(&self, scene: &Scene, limit: u32, control: &Control) -> Result<Tone> {
        let Some(offsets) = tone_probes(scene) else { return Ok(Tone::default()) };
        let plan = self.probe(scene, scene.viewport(), limit, control)?;
        let detail = detail_needed(scene).min(Detail::Smooth);
        Ok(Tone::measure(&plan.sample_in_parallel(&offsets, detail, CHUNK, control)?))
    }
}

/// Whether a deep view lies within a large component of the set, or so near one that no limit
/// within reach shows anything.
fn is_deep_inside(scene: &Scene, limit: u32, control: &Control) -> Result<bool> {
    const RINGS: [f64; 3] = [1e-9, 1e-12, 1e-15];
    let (viewport, [x, y]) = (scene.viewport(), scene.center.to_f64());
    let ring = |size: f64| {
        [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0], [0.0, 0.0]]
            .map(|[right, up]| [x + right * size, y + up * size])
    };
    let points: Points = RINGS.into_iter().flat_map(ring).collect();
    let none_escapes = |limit: u32| {
        let task =
            Task { julia: scene.julia.as_ref().map(|julia| julia.to_f64()), ..Task::counts(Precision::F64, limit) };
        Ok(!cpu::iterate(&task, &points, control)?.counts.into_iter().any(has_escaped))
    };
    Ok(viewport.radius() * viewport.unit() < RINGS[0]
        && none_escapes(limit)?
        && none_escapes(limit.max(LONGEST_REFERENCE))?)
}
