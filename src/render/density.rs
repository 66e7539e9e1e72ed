//! Orbit-density images: how often the orbits of members, or of escaping points, visit each pixel.

use super::{Arithmetic, Job, Plan, coordinates::grid, in_order};
use crate::{
    cpu,
    error::{Result, bad_input},
    field::{Binning, Detail, MEMBER, Orbits, indices_where},
    gpu::GpuBins,
    memory,
    number::{Decimal, Ratio},
    scene::{Framing, Point, Precision, Scene, Size, named},
};
use std::sync::atomic::AtomicU32;

named! {
    /// Whose orbits are plotted.
    Subjects {
        Members = "members",
        Escaping = "escaping",
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Density {
    /// The view and the formula.
    pub scene: Scene,
    pub subjects: Subjects,
    /// The samples, over [−2, 2]².
    pub grid: Size,
    /// One for grey; three for red, green and blue.
    pub limits: Vec<u32>,
}

impl Density {
    pub fn validate(&self) -> Result<()> {
        self.scene.validate()?;
        if self.scene.precision == Some(Precision::Deep) {
            return Err(bad_input!(
                "precision deep cannot plot orbits, which cross the whole plane; use f32, f64, q12 or q13"
            ));
        }
        if self.scene.rotate != 0.0 {
            return Err(bad_input!(
                "rotate: orbit density has upright bins only; leave it out"
            ));
        }
        let bytes = self.scene.size.area() * (8 + 5 * self.limits.len() as u64);
        memory::require(
            bytes,
            "an orbit-density image of this size",
            "lower the size",
        )
    }

    /// Picks the job's device, and gives the precision for it.
    pub fn decide(&self, job: &Job<'_>) -> Precision {
        let most_steps = self.limits.iter().copied().max().unwrap_or(0);
        job.choose_device(self.grid.area() as f64 * f64::from(most_steps));
        self.scene.precision.unwrap_or(if job.gpu().is_some() {
            Precision::F32
        } else {
            Precision::F64
        })
    }

    /// The hits in each pixel from share `share` of `shares` of the grid's rows. Also says what did the work.
    pub fn count<'a>(
        &self,
        job: &Job<'a>,
        arithmetic: Arithmetic,
        [share, shares]: [usize; 2],
    ) -> Result<(Vec<u32>, Plan<'a>)> {
        let control = &job.control;
        let samples = Scene {
            center: Point::default(),
            framing: Framing::Bounds {
                width: 4.into(),
                height: 4.into(),
            },
            flip: false,
            size: self.grid,
            ..self.scene.clone()
        };
        let plan = job.plan(&samples, samples.viewport(), arithmetic)?;
        let binning = self.binning(plan.task.precision);
        let mirrors = job.renderer.shortcuts
            && samples
                .julia
                .as_ref()
                .is_none_or(|julia| julia.im.is_zero());
        let mirrored_rows = if mirrors { self.grid.height / 2 } else { 0 };
        let rows: Vec<u32> = (0..self.grid.height - mirrored_rows)
            .skip(share)
            .step_by(shares)
            .collect();
        let (mirrored, single) = rows.split_at(rows.partition_point(|&row| row < mirrored_rows));
        let at_once = (plan.batch() / self.grid.width as usize).max(1);
        let groups: Vec<&[u32]> = mirrored
            .chunks(at_once)
            .chain(single.chunks(at_once))
            .collect();
        let plot_all = |plot: &(dyn Fn(&Orbits) -> Result<()> + Sync)| {
            control.begin("orbits", rows.len() as u64);
            let plot_rows = |rows: &&[u32]| {
                plot(&self.orbits_of(&plan, rows, rows[0] < mirrored_rows)?)?;
                control.advance(rows.len() as u64);
                Ok(())
            };
            in_order(&groups, groups.len(), plot_rows, Ok)
        };
        if let Some(gpu) = plan.gpu() {
            let on_gpu = GpuBins::new(gpu, &binning).and_then(|bins| {
                plot_all(&|orbits| bins.plot(&plan.task, orbits, control))?;
                bins.read()
            });
            if let Some(hits) = job.or_fall_back(on_gpu)? {
                return Ok((hits, plan));
            }
        }
        let bins: Vec<AtomicU32> = (0..binning.size.area())
            .map(|_| AtomicU32::new(0))
            .collect();
        plot_all(&|orbits| cpu::density::plot(&plan.task, orbits, &binning, &bins, control))?;
        Ok((bins.into_iter().map(AtomicU32::into_inner).collect(), plan))
    }

    fn orbits_of(&self, plan: &Plan<'_>, rows: &[u32], is_mirrored: bool) -> Result<Orbits> {
        let offsets = grid(&plan.viewport, rows, [0, 0], 1);
        let counts = plan.sample(offsets.clone(), Detail::Counts)?.counts;
        let length = |count: u32| match (self.subjects, count) {
            (Subjects::Members, MEMBER) => plan.task.limit,
            (Subjects::Escaping, 1..) => count - 1,
            _ => 0,
        };
        let chosen = indices_where(counts.len(), |index| length(counts[index]) > 0);
        let lengths = chosen
            .iter()
            .map(|&index| length(counts[index as usize]))
            .collect();
        Ok(Orbits {
            starts: plan.kernel_points(offsets.select(&chosen)),
            lengths,
            is_mirrored,
        })
    }

    pub(super) fn binning(&self, precision: Precision) -> Binning {
        let viewport = self.scene.viewport();
        let (center, sides) = (
            [&viewport.center.re, &viewport.center.im],
            [viewport.size.width, viewport.size.height],
        );
        let directions = [1, if self.scene.flip { 1 } else { -1 }];
        // bin = ⌊direction · (z − center) / pitch + side / 2⌋
        let bin = |part: usize, z: &Decimal| {
            let Ratio {
                numerator,
                denominator,
            } = &viewport.pitch[part];
            let from_center =
                &(&(z - center[part]) * denominator) * &Decimal::from(directions[part]);
            Ratio {
                numerator: &from_center
                    + &(numerator * &Decimal::from(i64::from(sides[part])).half()),
                denominator: numerator.clone(),
            }
            .floor()
        };
        let table = precision.fraction_bits().map_or_else(Vec::new, |bits| {
            let values: Vec<Decimal> = (-2 << bits..2 << bits)
                .map(|value: i64| Decimal::from_binary(value.into(), -i64::from(bits)))
                .collect();
            (0..2)
                .flat_map(|part| values.iter().map(move |z| (part, z)))
                .map(|(part, z)| bin(part, z))
                .collect()
        });
        let scale = [0, 1].map(|part| {
            directions[part] as f64 / viewport.pitch[part].to_wide().to_f64()[0].max(1e-300)
        });
        let corner =
            [0, 1].map(|part| center[part].to_f64() - f64::from(sides[part]) / 2.0 / scale[part]);
        Binning {
            size: viewport.size,
            corner,
            scale,
            table,
        }
    }

    /// The 8-bit level for a number of hits, given all the hits of its channel.
    pub fn exposure(&self, hits: &[u32]) -> impl Fn(u32) -> u8 + Sync + use<> {
        // Escaping orbits spread thinly and evenly, so a logarithm would wash them out. They are
        // scaled to all but the brightest thousandth instead.
        let mut lit: Vec<u32> = hits
            .iter()
            .step_by(hits.len() / (1 << 20) * 2 + 1)
            .copied()
            .filter(|&hits| hits > 0)
            .collect();
        lit.sort_unstable();
        let bright = f64::from(lit.get(lit.len() * 999 / 1000).copied().unwrap_or(1));
        let (subjects, most) = (
            self.subjects,
            f64::from(hits.iter().copied().max().unwrap_or(0).max(1)),
        );
        let level = move |hits: u32| match subjects {
            Subjects::Members => {
                (255.0 * libm::log(1.0 + f64::from(hits)) / libm::log(1.0 + most)).round() as u8
            }
            Subjects::Escaping => (255.0 * libm::pow(f64::from(hits) / bright, 0.85)).round() as u8,
        };
        let common: Vec<u8> = (0..1 << 14).map(level).collect();
        move |hits| {
            common
                .get(hits as usize)
                .copied()
                .unwrap_or_else(|| level(hits))
        }
    }
}
