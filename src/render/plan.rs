//! A scene made ready to sample: its device, arithmetic and reference.

use super::{Renderer, coordinates};
use crate::{
    control::Control,
    cpu::{self, vectorized},
    deep::{Big, Reference, Request},
    error::{Result, bad_input},
    field::{Detail, Escapes, Field, MEMBER, Points, Task, UNDECIDED, indices_where},
    gpu::{Gpu, Pages, Resident},
    number::{Wide, exp2i},
    scene::{Precision, Scene, Viewport},
};
use rayon::prelude::*;
use std::sync::Arc;

/// Rounding near a parabolic point can stall `f32` for ever once an orbit takes this long to pass.
const LONGEST_F32_ORBIT: u32 = 2048;

/// The cheapest arithmetic whose rounding moves a point by less than about 1/100 of a pixel.
fn choose_precision(scene: &Scene, viewport: &Viewport, limit: u32, is_on_gpu: bool) -> Precision {
    let size = scene.center.to_f64().into_iter().fold(1.0, |size, part| part.abs().max(size));
    let pitch = viewport.finest_pitch().to_f64()[0] / size;
    // Near its critical point a Julia set squares the differences between pixels.
    let (f32_pitch, f64_pitch) = if scene.julia.is_some() { (1e-3, 1e-6) } else { (4e-5, 1e-13) };
    if pitch >= f32_pitch && limit <= LONGEST_F32_ORBIT {
        Precision::F32
    } else if pitch >= f64_pitch && !is_on_gpu {
        Precision::F64
    } else {
        Precision::Deep
    }
}

/// The scene's named precision, if neighbouring pixels fall on the same number in it.
pub(crate) fn runs_out(scene: &Scene) -> Option<Precision> {
    let precision = scene.precision?;
    let viewport = scene.viewport();
    let reach = viewport.radius() * viewport.unit();
    let size = Wide::real(scene.center.to_f64().into_iter().fold(0.0, |size, part| part.abs().max(size)) + reach);
    let spacing = match precision {
        Precision::Q12 => -12,
        Precision::Q13 => -13,
        Precision::F32 => size.exponent.max(-126) - 23,
        Precision::F64 => size.exponent.max(-1022) - 52,
        Precision::Deep => return None,
    };
    (viewport.finest_pitch().exponent < spacing).then_some(precision)
}

pub(crate) struct Plan<'a> {
    pub(super) renderer: &'a Renderer,
    pub viewport: Viewport,
    pub task: Task,
    gpu: Option<&'a Gpu>,
    reference: Option<Reference>,
    pages: Option<Pages>,
    center: [f64; 2],
    /// Set where the view is so near c = −2 that floats cannot tell whether |c| is past the radius.
    tip: Option<Tip>,
}

/// |center + δ|² − R² = `excess` + 2·Re(conj(center)·δ) + |δ|², with `excess` in units of u.
struct Tip {
    excess: f64,
}

impl Renderer {
    /// Readies `scene` for about `samples` samples within `viewport`.
    pub(crate) fn plan(
        &self,
        scene: &Scene,
        viewport: Viewport,
        limit: u32,
        samples: f64,
        control: &Control,
    ) -> Result<Plan<'_>> {
        let gpu = match scene.precision {
            Some(Precision::F64) if self.demands_gpu() => {
                return Err(bad_input!("precision f64 runs only on the CPU; use --precision deep or --device cpu"));
            }
            Some(Precision::F64) => None,
            _ => self.gpu_for(samples * f64::from(limit)),
        };
        Plan::new(self, gpu, scene, viewport, limit, self.shortcuts, control)
    }

    /// A plan for whole-image decisions. It runs on the CPU, so they are the same on every device.
    pub(super) fn probe(&self, scene: &Scene, viewport: Viewport, limit: u32, control: &Control) -> Result<Plan<'_>> {
        Plan::new(self, None, scene, viewport, limit, true, control)
    }
}

impl<'a> Plan<'a> {
    fn new(
        renderer: &'a Renderer,
        gpu: Option<&'a Gpu>,
        scene: &Scene,
        viewport: Viewport,
        limit: u32,
        shortcuts: bool,
        control: &Control,
    ) -> Result<Self> {
        scene.validate()?;
        let precision = scene.precision.unwrap_or_else(|| choose_precision(scene, &viewport, limit, gpu.is_some()));
        let julia = scene.julia.as_ref().map(|julia| match precision.fraction_bits() {
            Some(bits) => coordinates::quantize(julia, bits),
            None => julia.to_f64().map(|part| part.clamp(-crate::field::FAR, crate::field::FAR)),
        });
        let (radius, unit) = (scene.escape_radius, viewport.unit().clamp(exp2i(-100), exp2i(60)));
        let task = Task { precision, julia, limit, radius, shortcuts, detail: Detail::Counts, unit };
        let center = viewport.center.to_f64();
        let is_at_tip = matches!(precision, Precision::F64 | Precision::Deep)
            && julia.is_none()
            && radius < 2.001
            && libm::hypot(center[0] + 2.0, center[1]) + viewport.radius() * viewport.unit() < 1e-3;
        let tip = is_at_tip.then(|| {
            let exact = Big::new(&viewport.center, (80 - viewport.exponent) as usize);
            Tip { excess: exact.norm_past(radius).in_units(viewport.exponent)[0] }
        });
        let request = Request { viewport: &viewport, julia: scene.julia.as_ref(), limit, radius, spare_bits: 0 };
        let reference =
            (precision == Precision::Deep).then(|| renderer.reference(request, shortcuts, control)).transpose()?;
        let pages = match gpu.zip(reference.as_ref()) {
            Some((gpu, reference)) => renderer.or_fall_back(Pages::upload(gpu, reference))?,
            None => None,
        };
        Ok(Self { renderer, viewport, task, gpu, reference, pages, center, tip })
    }

    /// The GPU, for as long as the work goes to one.
    pub fn gpu(&self) -> Option<&'a Gpu> {
        self.gpu.filter(|_| !self.renderer.has_left_gpu())
    }

    pub(super) fn reference_length(&self) -> Option<usize> {
        self.reference.as_ref().map(|reference| reference.values().len() - reference.start())
    }

    /// How many samples to give the device at once.
    pub fn batch(&self) -> usize {
        match self.gpu() {
            None => 1 << 12,
            Some(gpu) if gpu.adapter.is_software() => 1 << 16,
            Some(_) => 1 << 19,
        }
    }

    /// Samples the picture at these offsets, on the calling thread.
    pub fn sample(&self, offsets: Points, detail: Detail, control: &Control) -> Result<Field> {
        let mut field = self.decide(offsets, detail, control)?;
        field.counts.iter_mut().for_each(|count| *count = if *count == UNDECIDED { MEMBER } else { *count });
        Ok(field)
    }

    /// As [`Self::sample`] on all threads, `chunk` samples at a time.
    pub fn sample_in_parallel(
        &self,
        offsets: &Points,
        detail: Detail,
        chunk: usize,
        control: &Control,
    ) -> Result<Field> {
        in_chunks(offsets, chunk, |part| self.sample(part, detail, control))
    }

    /// As [`Self::sample`], but the samples stay on `gpu`, or go there if it cannot take them itself.
    pub fn sample_resident(
        &self,
        gpu: &Arc<Gpu>,
        offsets: Points,
        detail: Detail,
        control: &Control,
    ) -> Result<Resident> {
        if self.gpu() != Some(gpu) || self.tip.is_some() || offsets.len() > gpu.most_lanes() {
            return Resident::upload(gpu, &self.sample_in_parallel(&offsets, detail, self.batch(), control)?, detail);
        }
        let (task, points, (origin, scale)) =
            (Task { detail, ..self.task }, self.kernel_points(offsets), self.plane_of_kernel());
        let iterate = |points: &Points| {
            Resident::iterate(gpu, &task, self.pages.as_ref(), points, (origin, scale, &self.viewport), control)
        };
        let Some(unproven) = self.unproven(&points) else { return iterate(&points) };
        let field = Resident::members(gpu, points.len(), detail)?;
        if !unproven.is_empty() {
            field.copy(&iterate(&points.select(&unproven))?, unproven.iter().copied().zip(0..), 1.0)?;
        }
        Ok(field)
    }

    /// As [`Self::sample`], but points that reached the limit count [`UNDECIDED`].
    pub(super) fn decide(&self, offsets: Points, detail: Detail, control: &Control) -> Result<Field> {
        let task = Task { detail: if self.task.precision.is_fixed() { Detail::Counts } else { detail }, ..self.task };
        let outside: Vec<u32> = self.tip.as_ref().map_or_else(Vec::new, |tip| {
            indices_where(offsets.len(), |index| {
                let [re, im] = self.viewport.to_u(offsets.at(index));
                tip.excess
                    + 2.0 * (self.center[0] * re + self.center[1] * im)
                    + (re * re + im * im) * self.viewport.unit()
                    > 0.0
            })
        });
        let points = self.kernel_points(offsets);
        let mut field = match self.unproven(&points) {
            None => self.run(&task, &points, control)?,
            Some(unproven) => {
                let mut field = Field::members(points.len(), task.detail);
                field.scatter(&unproven, &self.run(&task, &points.select(&unproven), control)?);
                field
            }
        };
        if !outside.is_empty() {
            // These escape at once, but only a wider radius shows how far out they are.
            let mut part = self.run(&Task { radius: 4.0, ..task }, &points.select(&outside), control)?;
            for (fraction, &count) in part.fractions.iter_mut().zip(&part.counts) {
                *fraction += (count.min(task.limit).max(1) - 1) as f32;
            }
            part.counts.fill(1);
            field.scatter(&outside, &part);
        }
        Ok(field)
    }

    pub(super) fn kernel_points(&self, mut offsets: Points) -> Points {
        match (&self.reference, self.task.precision.fraction_bits()) {
            (Some(reference), _) => {
                offsets.map_in_place(|offset| {
                    let [re, im] = self.viewport.to_u(offset);
                    [re + reference.shift[0], im + reference.shift[1]]
                });
                offsets
            }
            (None, Some(bits)) => coordinates::in_fixed_point(&self.viewport, self.center, &offsets, bits),
            (None, None) => coordinates::in_plane(&self.viewport, self.center, offsets),
        }
    }

    /// (origin, scale): a kernel's point is at origin + point · scale in the plane.
    fn plane_of_kernel(&self) -> ([f64; 2], f64) {
        let unit = self.viewport.unit();
        match (&self.reference, self.task.precision.fraction_bits()) {
            (Some(reference), _) => ([0, 1].map(|part| self.center[part] - reference.shift[part] * unit), unit),
            (None, bits) => ([0.0; 2], exp2i(-i64::from(bits.unwrap_or(0)))),
        }
    }

    /// The points outside the cardioid and the period-2 bulb; `None` if that is all of them.
    fn unproven(&self, points: &Points) -> Option<Vec<u32>> {
        if !self.task.shortcuts || self.task.julia.is_some() {
            return None;
        }
        let ((origin, scale), margin) = (self.plane_of_kernel(), interior_margin(self.task.precision));
        vectorized(
            #[inline(always)]
            || {
                let mut is_proven = vec![false; points.len()];
                for (is_proven, (x, y)) in is_proven.iter_mut().zip(points.x.iter().zip(&points.y)) {
                    *is_proven = is_well_inside([origin[0] + x * scale, origin[1] + y * scale], margin);
                }
                is_proven.contains(&true).then(|| indices_where(points.len(), |index| !is_proven[index]))
            },
        )
    }

    fn run(&self, task: &Task, points: &Points, control: &Control) -> Result<Field> {
        let escapes = self.escapes(task, points, control)?;
        if task.detail == Detail::Counts {
            return Ok(Field { counts: escapes.counts, ..Field::default() });
        }
        let (origin, scale) = self.plane_of_kernel();
        let constants = vectorized(
            #[inline(always)]
            || {
                let mut constants =
                    [0, 1].map(|part| vec![task.julia.map_or(0.0, |julia| julia[part] as f32); points.len()]);
                for (part, values) in [&points.x, &points.y].into_iter().enumerate().filter(|_| task.julia.is_none()) {
                    constants[part]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(to, value)| *to = (origin[part] + value * scale) as f32);
                }
                constants
            },
        );
        let mut field = cpu::finish(task, escapes, &constants);
        for distance in &mut field.distances {
            *distance = self.viewport.to_offset(distance.map(f64::from)).map(|part| part.clamp(-1e15, 1e15) as f32);
        }
        Ok(field)
    }

    fn escapes(&self, task: &Task, points: &Points, control: &Control) -> Result<Escapes> {
        if let Some(gpu) = self.gpu() {
            let outcome = gpu.iterate(task, self.pages.as_ref(), points, control);
            if let Some(escapes) = self.renderer.or_fall_back(outcome)? {
                return Ok(escapes);
            }
        }
        match &self.reference {
            Some(reference) => cpu::perturb(task, reference, points, control),
            None => cpu::iterate(task, points, control),
        }
    }
}

/// Runs `sample` on all threads, on `chunk` points at a time.
pub(super) fn in_chunks(
    points: &Points,
    chunk: usize,
    sample: impl Fn(Points) -> Result<Field> + Sync,
) -> Result<Field> {
    let parts = points.x.par_chunks(chunk).zip(points.y.par_chunks(chunk)).with_max_len(1);
    let fields: Vec<Field> =
        parts.map(|(x, y)| sample(Points { x: x.to_vec(), y: y.to_vec() })).collect::<Result<_>>()?;
    let mut whole = Field::default();
    fields.iter().for_each(|field| whole.append(field));
    Ok(whole)
}

/// How far inside a point must be for rounding not to carry it out. A test iterates every
/// fixed-point c that this lets through.
pub(super) fn interior_margin(precision: Precision) -> f64 {
    match precision {
        Precision::Q12 | Precision::Q13 => 4e-3,
        Precision::F32 => 1e-5,
        Precision::F64 | Precision::Deep => 1e-13,
    }
}

/// The cardioid and period-2 bulb tests.
#[inline(always)]
pub(super) fn is_well_inside([x, y]: [f64; 2], margin: f64) -> bool {
    let q = (x - 0.25) * (x - 0.25) + y * y;
    (q * (q + x - 0.25) < 0.25 * y * y - margin) | ((x + 1.0) * (x + 1.0) + y * y < 0.0625 - margin)
}
