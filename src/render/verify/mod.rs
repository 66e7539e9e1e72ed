//! Checks a GPU against the CPU.

use super::{Renderer, coordinates::sample_offset, in_order};
use crate::{
    control::Control,
    cpu,
    error::{Error, Result, bad_input},
    field::{Channels, Detail, MEMBER, Points, Task, has_escaped, indices_where},
    gpu::Gpu,
    memory,
    scene::{Precision, Scene},
};

/// The share of a float picture that may differ in counts which rounding does not explain.
pub(crate) const FLOAT_TOLERANCE: f64 = 0.002;

/// How a GPU's picture compares with the CPU's.
///
/// Fixed point must match exactly, in counts and in pixels. In floats a count may differ if a
/// nudge of 1/100 pixel changes it too, and 0.2% of the points may differ besides.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The points compared.
    pub points: u64,
    /// The points at which the devices differ at all.
    pub differing: u64,
    /// The differences that break the rule; zero if the GPU passes.
    pub mismatches: u64,
    /// The members that the CPU found.
    pub members: u64,
    /// The sum of the CPU's counts.
    pub count_sum: u64,
    /// The first mismatch, in words.
    pub first_mismatch: Option<String>,
}

impl Comparison {
    fn of(counts: &[u32]) -> Self {
        let escaped = || counts.iter().filter(|&&count| has_escaped(count));
        let (points, count_sum) = (counts.len() as u64, escaped().map(|&count| u64::from(count)).sum());
        Self { points, members: points - escaped().count() as u64, count_sum, ..Self::default() }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.points += other.points;
        self.differing += other.differing;
        self.mismatches += other.mismatches;
        self.members += other.members;
        self.count_sum += other.count_sum;
        self.first_mismatch = self.first_mismatch.take().or_else(|| other.first_mismatch.clone());
    }
}

impl Renderer {
    /// Renders a scene on this renderer's GPU and on the CPU, and compares the two.
    ///
    /// # Errors
    /// As for [`Self::image`], and [`Error::Input`] unless the device is
    /// [`Device::Gpu`](crate::Device::Gpu) or [`Device::Adapter`](crate::Device::Adapter).
    pub fn compare(&self, scene: &Scene, control: &Control) -> Result<Comparison> {
        Ok(self.compare_and_draw(scene, control)?.0)
    }

    /// Also gives the precision used, and the picture in grey, with mismatches in red and other differences in yellow.
    pub(crate) fn compare_and_draw(
        &self,
        scene: &Scene,
        control: &Control,
    ) -> Result<(Comparison, Precision, Vec<u8>)> {
        self.demanded_gpu()?;
        memory::require(scene.size.area() * 32, "comparing images of this size", "lower the size")?;
        let channels = Channels { color: true, field: Some(Detail::Counts) };
        let job = super::Job::new(self, control);
        let painter = job.painter(scene, channels)?;
        let Task { precision, limit, .. } = painter.plan.task;
        let on_gpu = painter.whole()?;
        let (twin, scene) =
            (job.on_cpu(), Scene { precision: Some(precision), iterations: Some(limit), ..scene.clone() });
        let on_cpu = twin.painter(&scene, channels)?.whole()?;
        let (expected, found) = (&on_cpu.field.counts, &on_gpu.field.counts);
        let differing = indices_where(expected.len(), |i| {
            expected[i] != found[i]
                || precision.is_fixed() && on_cpu.rgb[3 * i..3 * i + 3] != on_gpu.rgb[3 * i..3 * i + 3]
        });
        let mut wrong = if precision.is_fixed() {
            differing.clone()
        } else {
            self.steady_among(&scene, limit, &differing, control)?
        };
        if !precision.is_fixed() && wrong.len() as f64 <= FLOAT_TOLERANCE * expected.len() as f64 {
            wrong.clear();
        }
        let describe = |&index: &u32| {
            let (x, y, viewport) = (index % scene.size.width, index / scene.size.width, scene.viewport());
            let point = viewport.point_at(viewport.offset_at([f64::from(x) + 0.5, f64::from(y) + 0.5]));
            match (found[index as usize], expected[index as usize]) {
                (gpu, cpu) if gpu == cpu => format!("pixel {x},{y} at {point}: the same count, but another colour"),
                (gpu, cpu) => format!("pixel {x},{y} at {point}: the GPU counts {gpu} and the CPU {cpu}"),
            }
        };
        let comparison = Comparison {
            differing: differing.len() as u64,
            mismatches: wrong.len() as u64,
            first_mismatch: wrong.first().map(describe),
            ..Comparison::of(expected)
        };
        let mut picture: Vec<[u8; 3]> =
            on_cpu.rgb.as_chunks().0.iter().map(|&[r, g, b]: &[u8; 3]| [r / 8 + g / 4 + b / 16; 3]).collect();
        for (indices, color) in [(&differing, [255, 220, 0]), (&wrong, [255, 0, 0])] {
            indices.iter().for_each(|&index| picture[index as usize] = color);
        }
        Ok((comparison, precision, picture.into_flattened()))
    }

    fn demanded_gpu(&self) -> Result<&Gpu> {
        self.gpu_for(f64::MAX)
            .filter(|_| self.demands_gpu())
            .ok_or_else(|| bad_input!("device: comparing with the CPU needs the device gpu"))
    }

    /// The `pixels` whose exact count survives a nudge in four directions. The nudge is 1/100 of
    /// a pixel, or four units of the last place of `f32` if that is more.
    fn steady_among(&self, scene: &Scene, limit: u32, pixels: &[u32], control: &Control) -> Result<Vec<u32>> {
        let (size, viewport) = (scene.size, scene.viewport());
        let is_f32 = scene.precision == Some(Precision::F32);
        let nudge = if is_f32 { (4.0 * f64::from(f32::EPSILON) / viewport.unit()).clamp(0.01, 1e9) } else { 0.01 };
        let exact = Scene { precision: Some(if is_f32 { Precision::F64 } else { Precision::Deep }), ..scene.clone() };
        let around = |&index: &u32| {
            let [x, y] = [
                sample_offset(index % size.width, 0, 1, size.width),
                -sample_offset(index / size.width, 0, 1, size.height),
            ];
            [[x, y], [x - nudge, y], [x + nudge, y], [x, y - nudge], [x, y + nudge]]
        };
        let plan = super::Job::new(self, control).probe(&exact, limit)?;
        let counts = plan.sample_in_parallel(&pixels.iter().flat_map(around).collect(), Detail::Counts, 1024)?.counts;
        let is_steady = |counts: &[u32]| counts.iter().all(|&count| count == counts[0]);
        Ok(pixels
            .iter()
            .zip(counts.chunks(5))
            .filter(|(_, counts)| is_steady(counts))
            .map(|(&index, _)| index)
            .collect())
    }
}

/// Iterates every c in [−2, 2)² of a fixed-point format on both devices, with no shortcuts.
pub(crate) fn compare_every_point(
    renderer: &Renderer,
    precision: Precision,
    limit: u32,
    control: &Control,
) -> Result<Comparison> {
    const ROWS: i32 = 8;
    let gpu = renderer.demanded_gpu()?;
    let two =
        2 << precision.fraction_bits().ok_or_else(|| bad_input!("--exhaustive needs the precision q12 or q13"))?;
    let task = Task { shortcuts: false, ..Task::counts(precision, limit) };
    let firsts: Vec<i32> = (-two..two).step_by(ROWS as usize).collect();
    let across: Vec<f64> = (-two..two).map(f64::from).collect();
    let compare_rows = |&first: &i32| {
        let y = (first..first + ROWS).flat_map(|y| std::iter::repeat_n(f64::from(y), across.len())).collect();
        let points = Points { x: across.repeat(ROWS as usize), y };
        let (found, expected) =
            (gpu.iterate(&task, None, &points, control)?.counts, cpu::iterate(&task, &points, control)?.counts);
        let wrong =
            if found == expected { Vec::new() } else { indices_where(found.len(), |i| found[i] != expected[i]) };
        let describe = |&index: &u32| {
            let [re, im] = points.at(index as usize).map(|part| 2.0 * part / f64::from(two));
            let [gpu, cpu] = [&found, &expected]
                .map(|counts| Some(counts[index as usize]).filter(|&count| has_escaped(count)).unwrap_or(MEMBER));
            format!("c = {re},{im}: the GPU counts {gpu} and the CPU {cpu}")
        };
        control.advance(1);
        let differing = wrong.len() as u64;
        Ok(Comparison {
            differing,
            mismatches: differing,
            first_mismatch: wrong.first().map(describe),
            ..Comparison::of(&expected)
        })
    };
    let mut total = Comparison::default();
    control.begin("every point", firsts.len() as u64);
    in_order(&firsts, firsts.len(), compare_rows, |part| {
        total.add(&part);
        Ok::<_, Error>(())
    })?;
    Ok(total)
}
