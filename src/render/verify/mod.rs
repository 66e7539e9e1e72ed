//! Checks a GPU against the CPU, and both against certified answers. `docs/numerics.md` states the rules.

mod exhaustive;
mod floats;
#[cfg(test)]
mod mutants;
mod other_jobs;
mod pictures;
mod spot_checks;
mod statistics;
mod suite;
#[cfg(test)]
mod tests;

pub(crate) use exhaustive::compare_every_point;
pub(crate) use other_jobs::{compare_film, compare_orbits};
pub(crate) use suite::{Check, Kind, built_in_checks};

use super::{Decisions, Job, Renderer};
use crate::{
    color::detail_needed,
    control::Control,
    error::{Result, bad_input},
    field::{Channels, LONG_MEMBER, Strip, indices_where},
    gpu::Gpu,
    memory,
    scene::{Point, Precision, Samples, Scene},
};
use std::collections::BTreeMap;

/// A broken GPU may be wrong at a billion points, so only this many are put into words.
const MOST_DESCRIBED: usize = 1000;
/// Six renders with their fields.
const BYTES_A_PIXEL: u64 = 160;

/// How a GPU's picture compares with the CPU's. No pixel is exempt.
///
/// Fixed point and `integer` must match exactly, in counts and in pixels. In floats a pixel is *steady* if a nudge
/// of 1/100 pixel cannot change its count, and must then match. The unsteady pixels together may
/// differ no more than the CPU differs from itself under such a nudge.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The points compared.
    pub points: u64,
    /// The points at which the devices' counts differ, or that are mismatches.
    pub differing: u64,
    /// The points that break a rule; zero if the GPU passes.
    pub mismatches: u64,
    /// The members that the CPU found.
    pub members: u64,
    /// The sum of the CPU's counts.
    pub count_sum: u64,
    /// The first mismatch, in words.
    pub first_mismatch: Option<String>,
    /// The points that are not steady.
    pub unsteady: u64,
    /// The points at which both devices were checked against a certified count.
    pub certified: u64,
    /// Each mismatch in words, up to a thousand.
    pub mismatch_list: Vec<String>,
}

impl Comparison {
    fn of(counts: &[u64]) -> Self {
        let escaped = || counts.iter().filter(|&&count| count != LONG_MEMBER);
        let points = counts.len() as u64;
        let count_sum = escaped().fold(0, |sum, count| count.saturating_add(sum));
        Self {
            points,
            members: points - escaped().count() as u64,
            count_sum,
            ..Self::default()
        }
    }

    fn add_mismatches(&mut self, mismatches: impl ExactSizeIterator<Item = String>) {
        self.mismatches += mismatches.len() as u64;
        self.describe(mismatches);
    }

    fn describe(&mut self, mismatches: impl Iterator<Item = String>) {
        self.mismatch_list
            .extend(mismatches.take(MOST_DESCRIBED - self.mismatch_list.len()));
        self.first_mismatch = self.mismatch_list.first().cloned();
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.points += other.points;
        self.differing += other.differing;
        self.mismatches += other.mismatches;
        self.members += other.members;
        self.count_sum += other.count_sum;
        self.unsteady += other.unsteady;
        self.certified += other.certified;
        self.describe(other.mismatch_list.iter().cloned());
    }
}

/// The first fault found at each pixel, in words.
#[derive(Debug, Default)]
struct Faults(BTreeMap<u32, String>);

impl Faults {
    fn add(&mut self, pixel: u32, fault: impl FnOnce() -> String) {
        self.0.entry(pixel).or_insert_with(fault);
    }
}

/// One scene, as both devices rendered it under the same decisions.
struct Evidence<'a> {
    scene: Scene,
    decisions: &'a Decisions,
    gpu: Strip,
    cpu: Strip,
    /// The CPU's renders of the view moved by `nudge` pixels in four directions. Fixed point has none.
    nudged: Vec<Strip>,
    nudge: f64,
}

impl<'a> Evidence<'a> {
    fn gather(
        job: &Job<'_>,
        decisions: &'a Decisions,
        scene: Scene,
        channels: Channels,
    ) -> Result<Self> {
        let render =
            |job: &Job<'_>, scene: &Scene| job.painter_by(decisions, scene, channels)?.whole();
        let precision = decisions.arithmetic.precision;
        let nudge = nudge_in_pixels(&scene, precision);
        let gpu = render(job, &scene)?;
        let cpu = render(&job.on_cpu(), &scene)?;
        let nudged = nudged_scenes(&scene, precision)
            .iter()
            .map(|scene| render(&job.on_cpu(), scene))
            .collect::<Result<_>>()?;
        Ok(Self {
            scene,
            decisions,
            gpu,
            cpu,
            nudged,
            nudge,
        })
    }

    /// The point `shift` pixels from a pixel's centre.
    fn point_of(&self, pixel: u32, [right, down]: [f64; 2]) -> Point {
        let viewport = self.scene.viewport();
        let width = self.scene.size.width;
        let position = [
            f64::from(pixel % width) + 0.5 + right,
            f64::from(pixel / width) + 0.5 + down,
        ];
        viewport.point_at(viewport.offset_at(position))
    }

    fn count_fault(&self, pixel: u32) -> String {
        let [gpu, cpu] = [&self.gpu, &self.cpu].map(|strip| strip.field.count(pixel as usize));
        format!("the GPU counts {gpu} and the CPU {cpu}")
    }
}

/// A hundredth of a pixel, or four units of the last place of `f32` if that is in use and is more.
fn nudge_in_pixels(scene: &Scene, precision: Precision) -> f64 {
    let rounding = if precision == Precision::F32 {
        floats::F32_ROUNDING / scene.viewport().unit()
    } else {
        0.0
    };
    rounding.clamp(0.01, 1e9)
}

/// The scene moved by a nudge in four directions. An exact precision has none.
fn nudged_scenes(scene: &Scene, precision: Precision) -> Vec<Scene> {
    if precision.is_exact() {
        return Vec::new();
    }
    let nudge = nudge_in_pixels(scene, precision);
    let moved = |offset| Scene {
        center: scene.viewport().point_at(offset),
        ..scene.clone()
    };
    [[nudge, 0.0], [-nudge, 0.0], [0.0, nudge], [0.0, -nudge]]
        .map(moved)
        .into()
}

fn demanded_gpu(renderer: &Renderer) -> Result<&Gpu> {
    let gpu = renderer.gpu().filter(|_| renderer.demands_gpu());
    gpu.ok_or_else(|| bad_input!("device: comparing with the CPU needs the device gpu"))
}

/// What [`Renderer::verify`] finds.
pub(crate) struct Verdict {
    pub comparison: Comparison,
    pub precision: Precision,
    /// The picture in grey, with mismatches in red and other differences in yellow.
    pub picture: Vec<u8>,
}

impl Renderer {
    /// Renders a scene on this renderer's GPU and on the CPU, and compares the two.
    ///
    /// # Errors
    /// As for [`Self::image`], and [`Error::Input`](crate::Error::Input) unless the device is
    /// [`Device::Gpu`](crate::Device::Gpu) or [`Device::Adapter`](crate::Device::Adapter).
    pub fn compare(&self, scene: &Scene, control: &Control) -> Result<Comparison> {
        Ok(self.verify(scene, control)?.comparison)
    }

    pub(crate) fn verify(&self, scene: &Scene, control: &Control) -> Result<Verdict> {
        demanded_gpu(self)?;
        memory::require(
            scene.size.area() * BYTES_A_PIXEL,
            "comparing images of this size",
            "lower the size",
        )?;
        let job = Job::new(self, control);
        let decisions = job.decide(scene, true)?;
        let mut faults = Faults::default();

        // With one sample a pixel, each colour has a sample to answer for it.
        let plain = Scene {
            samples: Samples::ONE,
            relief: false,
            ..scene.clone()
        };
        if plain != *scene {
            let whole = Evidence::gather(&job, &decisions, scene.clone(), Channels::COLOR)?;
            pictures::compare(
                &whole.gpu.rgb,
                &whole.cpu.rgb,
                whole.nudged.iter().map(|strip| &strip.rgb[..]),
                &mut faults,
            );
        }
        let evidence = Evidence::gather(&job, &decisions, plain, Channels::RAW)?;
        // The evidence has distances. A picture that needs none comes from another variant of the kernel.
        if !evidence.scene.is_exact() && !detail_needed(scene).distances {
            let painter = job.painter_by(&decisions, &evidence.scene, Channels::COLOR)?;
            let nudged = evidence.nudged.iter().map(|strip| &strip.rgb[..]);
            pictures::compare(
                &painter.whole()?.rgb,
                &evidence.cpu.rgb,
                nudged,
                &mut faults,
            );
        }
        judge(&evidence, faults, control)
    }
}

/// `later_faults` are those of the stages after sampling and shading, which a fault here would explain.
fn judge(evidence: &Evidence<'_>, later_faults: Faults, control: &Control) -> Result<Verdict> {
    let found = &evidence.gpu.field.whole_counts();
    let expected = &evidence.cpu.field.whole_counts();
    let differing = indices_where(expected.len(), |i| expected[i] != found[i]);
    let mut faults = Faults::default();
    control.begin("judging", 0);
    let is_steady = if evidence.scene.is_exact() {
        let [gpu, cpu] = [&evidence.gpu, &evidence.cpu].map(|strip| &strip.field.fractions);
        for pixel in indices_where(cpu.len(), |i| expected[i] == found[i] && gpu[i] != cpu[i]) {
            faults.add(pixel, || {
                format!(
                    "the GPU's fraction is {} and the CPU's {}",
                    gpu[pixel as usize], cpu[pixel as usize]
                )
            });
        }
        differing
            .iter()
            .for_each(|&pixel| faults.add(pixel, || evidence.count_fault(pixel)));
        vec![true; expected.len()]
    } else {
        floats::compare(evidence, &mut faults, control)?
    };
    pictures::check_colors(evidence, &mut faults);
    let certified = spot_checks::check(evidence, &is_steady, &mut faults, control)?;
    later_faults
        .0
        .into_iter()
        .for_each(|(pixel, fault)| faults.add(pixel, || fault));

    let mut comparison = Comparison {
        differing: (faults.0.len()
            + differing
                .iter()
                .filter(|pixel| !faults.0.contains_key(pixel))
                .count()) as u64,
        unsteady: is_steady.iter().filter(|&&is_steady| !is_steady).count() as u64,
        certified,
        ..Comparison::of(expected)
    };
    let width = evidence.scene.size.width;
    comparison.add_mismatches(faults.0.iter().map(|(&pixel, fault)| {
        format!(
            "pixel {},{} at {}: {fault}",
            pixel % width,
            pixel / width,
            evidence.point_of(pixel, [0.0; 2])
        )
    }));

    let grey = |&[r, g, b]: &[u8; 3]| [r / 8 + g / 4 + b / 16; 3];
    let mut picture: Vec<[u8; 3]> = evidence.cpu.rgb.as_chunks().0.iter().map(grey).collect();
    differing
        .iter()
        .for_each(|&pixel| picture[pixel as usize] = [255, 220, 0]);
    faults
        .0
        .keys()
        .for_each(|&pixel| picture[pixel as usize] = [255, 0, 0]);
    Ok(Verdict {
        comparison,
        precision: evidence.decisions.arithmetic.precision,
        picture: picture.into_flattened(),
    })
}
