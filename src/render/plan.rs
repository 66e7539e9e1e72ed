//! A scene made ready to sample: its device, arithmetic and reference.

use super::{Arithmetic, Job, coordinates, precision::precision_for};
use crate::{
    cpu::{self, vectorized},
    deep::{Big, Reference, Request},
    error::{Result, bad_input},
    field::{Detail, Escapes, Field, MEMBER, Points, Task, UNDECIDED, indices_where},
    gpu::{Gpu, Pages, Resident},
    number::exp2i,
    scene::{Precision, Scene, Viewport},
};
use rayon::prelude::*;
use std::sync::Arc;

pub(crate) struct Plan<'a> {
    pub(super) job: Job<'a>,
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

impl<'a> Job<'a> {
    /// Readies `scene` for samples within `viewport`, on the job's device.
    pub fn plan(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
    ) -> Result<Plan<'a>> {
        self.check_device_runs(arithmetic.precision, scene)?;
        let gpu = self
            .gpu()
            .filter(|_| arithmetic.precision != Precision::F64);
        Plan::new(
            self,
            gpu,
            scene,
            viewport,
            arithmetic,
            self.renderer.shortcuts,
        )
    }

    /// A plan for whole-image decisions. It runs on the CPU, so they are the same on every device.
    pub(super) fn probe(&self, scene: &Scene, limit: u32) -> Result<Plan<'a>> {
        let arithmetic = Arithmetic {
            limit,
            precision: precision_for(scene, limit, false),
        };
        Plan::new(self, None, scene, scene.viewport(), arithmetic, true)
    }

    pub(super) fn check_device_runs(&self, precision: Precision, scene: &Scene) -> Result<()> {
        match scene.precision {
            _ if precision != Precision::F64
                || self.gpu().is_none()
                || !self.renderer.demands_gpu() =>
            {
                Ok(())
            }
            Some(_) => Err(bad_input!(
                "precision f64 runs only on the CPU; use --precision deep or --device cpu"
            )),
            None => Err(bad_input!(
                "work-dir: the job was begun in precision f64, which runs only on the CPU; use --device cpu, \
                 or begin a new folder with --precision deep"
            )),
        }
    }
}

impl<'a> Plan<'a> {
    fn new(
        job: &Job<'a>,
        gpu: Option<&'a Gpu>,
        scene: &Scene,
        viewport: Viewport,
        Arithmetic { limit, precision }: Arithmetic,
        shortcuts: bool,
    ) -> Result<Self> {
        scene.validate()?;
        let julia = scene
            .julia
            .as_ref()
            .map(|julia| match precision.fraction_bits() {
                Some(bits) => coordinates::quantize(julia, bits),
                None => julia
                    .to_f64()
                    .map(|part| part.clamp(-crate::field::FAR, crate::field::FAR)),
            });
        let (radius, unit) = (
            scene.escape_radius,
            viewport.unit().clamp(exp2i(-100), exp2i(60)),
        );
        let task = Task {
            precision,
            julia,
            limit,
            radius,
            shortcuts,
            detail: Detail::Counts,
            unit,
        };
        let center = viewport.center.to_f64();
        let is_at_tip = matches!(precision, Precision::F64 | Precision::Deep)
            && julia.is_none()
            && radius < 2.001
            && libm::hypot(center[0] + 2.0, center[1]) + viewport.radius() * viewport.unit() < 1e-3;
        let tip = is_at_tip.then(|| {
            let exact = Big::new(&viewport.center, (80 - viewport.exponent) as usize);
            Tip {
                excess: exact.norm_past(radius).in_units(viewport.exponent)[0],
            }
        });
        let request = Request {
            viewport: &viewport,
            julia: scene.julia.as_ref(),
            limit,
            radius,
            spare_bits: 0,
        };
        let reference = (precision == Precision::Deep)
            .then(|| job.reference(request, shortcuts))
            .transpose()?;
        let pages = match gpu.zip(reference.as_ref()) {
            Some((gpu, reference)) => job.or_fall_back(Pages::upload(gpu, reference))?,
            None => None,
        };
        Ok(Self {
            job: job.clone(),
            viewport,
            task,
            gpu,
            reference,
            pages,
            center,
            tip,
        })
    }

    /// The GPU, for as long as the work goes to one.
    pub fn gpu(&self) -> Option<&'a Gpu> {
        self.gpu.filter(|_| self.job.gpu().is_some())
    }

    pub(super) fn reference_length(&self) -> Option<usize> {
        self.reference
            .as_ref()
            .map(|reference| reference.values().len() - reference.start())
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
    pub fn sample(&self, offsets: Points, detail: Detail) -> Result<Field> {
        let mut field = self.decide(offsets, detail)?;
        field
            .counts
            .iter_mut()
            .for_each(|count| *count = if *count == UNDECIDED { MEMBER } else { *count });
        Ok(field)
    }

    /// As [`Self::sample`] on all threads, `chunk` samples at a time.
    pub fn sample_in_parallel(
        &self,
        offsets: &Points,
        detail: Detail,
        chunk: usize,
    ) -> Result<Field> {
        in_chunks(offsets, chunk, |part| self.sample(part, detail))
    }

    /// As [`Self::sample`], but the samples stay on `gpu`, or go there if it cannot take them itself.
    pub fn sample_resident(
        &self,
        gpu: &Arc<Gpu>,
        offsets: Points,
        detail: Detail,
    ) -> Result<Resident> {
        if self.gpu() != Some(gpu) || self.tip.is_some() || offsets.len() > gpu.most_lanes() {
            return Resident::upload(
                gpu,
                &self.sample_in_parallel(&offsets, detail, self.batch())?,
                detail,
            );
        }
        let (task, points, (origin, scale)) = (
            Task {
                detail,
                ..self.task
            },
            self.kernel_points(offsets),
            self.plane_of_kernel(),
        );
        let iterate = |points: &Points| {
            Resident::iterate(
                gpu,
                &task,
                self.pages.as_ref(),
                points,
                (origin, scale, &self.viewport),
                &self.job.control,
            )
        };
        let Some(unproven) = self.unproven(&points) else {
            return iterate(&points);
        };
        let field = Resident::members(gpu, points.len(), detail)?;
        if !unproven.is_empty() {
            field.copy(
                &iterate(&points.select(&unproven))?,
                unproven.iter().copied().zip(0..),
                1.0,
            )?;
        }
        Ok(field)
    }

    /// As [`Self::sample`], but points that reached the limit count [`UNDECIDED`].
    pub(super) fn decide(&self, offsets: Points, detail: Detail) -> Result<Field> {
        let task = Task {
            detail: if self.task.precision.is_fixed() {
                Detail::Counts
            } else {
                detail
            },
            ..self.task
        };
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
            None => self.run(&task, &points)?,
            Some(unproven) => {
                let mut field = Field::members(points.len(), task.detail);
                field.scatter(&unproven, &self.run(&task, &points.select(&unproven))?);
                field
            }
        };
        if !outside.is_empty() {
            // These escape at once, but only a wider radius shows how far out they are.
            let mut part = self.run(
                &Task {
                    radius: 4.0,
                    ..task
                },
                &points.select(&outside),
            )?;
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
            (None, Some(bits)) => {
                coordinates::in_fixed_point(&self.viewport, self.center, &offsets, bits)
            }
            (None, None) => coordinates::in_plane(&self.viewport, self.center, offsets),
        }
    }

    /// (origin, scale): a kernel's point is at origin + point · scale in the plane.
    fn plane_of_kernel(&self) -> ([f64; 2], f64) {
        let unit = self.viewport.unit();
        match (&self.reference, self.task.precision.fraction_bits()) {
            (Some(reference), _) => (
                [0, 1].map(|part| self.center[part] - reference.shift[part] * unit),
                unit,
            ),
            (None, bits) => ([0.0; 2], exp2i(-i64::from(bits.unwrap_or(0)))),
        }
    }

    /// The points outside the cardioid and the period-2 bulb; `None` if that is all of them.
    fn unproven(&self, points: &Points) -> Option<Vec<u32>> {
        if !self.task.shortcuts || self.task.julia.is_some() {
            return None;
        }
        let ((origin, scale), margin) =
            (self.plane_of_kernel(), interior_margin(self.task.precision));
        vectorized(
            #[inline(always)]
            || {
                let mut is_proven = vec![false; points.len()];
                for (is_proven, (x, y)) in is_proven.iter_mut().zip(points.x.iter().zip(&points.y))
                {
                    *is_proven =
                        is_well_inside([origin[0] + x * scale, origin[1] + y * scale], margin);
                }
                is_proven
                    .contains(&true)
                    .then(|| indices_where(points.len(), |index| !is_proven[index]))
            },
        )
    }

    fn run(&self, task: &Task, points: &Points) -> Result<Field> {
        let escapes = self.escapes(task, points)?;
        if task.detail == Detail::Counts {
            return Ok(Field {
                counts: escapes.counts,
                ..Field::default()
            });
        }
        let (origin, scale) = self.plane_of_kernel();
        let constants = vectorized(
            #[inline(always)]
            || {
                let mut constants = [0, 1].map(|part| {
                    vec![task.julia.map_or(0.0, |julia| julia[part] as f32); points.len()]
                });
                for (part, values) in [&points.x, &points.y]
                    .into_iter()
                    .enumerate()
                    .filter(|_| task.julia.is_none())
                {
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
            *distance = self
                .viewport
                .to_offset(distance.map(f64::from))
                .map(|part| part.clamp(-1e15, 1e15) as f32);
        }
        Ok(field)
    }

    fn escapes(&self, task: &Task, points: &Points) -> Result<Escapes> {
        let control = &self.job.control;
        if let Some(gpu) = self.gpu() {
            let outcome = gpu.iterate(task, self.pages.as_ref(), points, control);
            if let Some(escapes) = self.job.or_fall_back(outcome)? {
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
    let parts = points
        .x
        .par_chunks(chunk)
        .zip(points.y.par_chunks(chunk))
        .with_max_len(1);
    let fields: Vec<Field> = parts
        .map(|(x, y)| {
            sample(Points {
                x: x.to_vec(),
                y: y.to_vec(),
            })
        })
        .collect::<Result<_>>()?;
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
