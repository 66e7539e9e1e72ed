//! Orbit-density images: how often the orbits of members, or of escaping points, visit each pixel.

use super::{Arithmetic, Job, Plan, Workload, plotter::Plotter};
use crate::{
    error::{Result, bad_input},
    field::{Binning, Subjects},
    formula, memory,
    number::{Decimal, Ratio},
    scene::{Framing, MOST_SHORT_ITERATIONS, Point, Precision, Scene, Size},
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Density {
    /// The view and the formula.
    pub scene: Scene,
    pub subjects: Subjects,
    /// The samples, over [−2, 2]².
    pub grid: Size,
    /// One for grey; three for red, green and blue.
    pub limits: Vec<u64>,
}

impl Density {
    pub fn validate(&self) -> Result<()> {
        self.scene.validate()?;
        if let Some(precision @ (Precision::Deep | Precision::Integer)) = self.scene.precision {
            return Err(bad_input!(
                "precision {precision} cannot plot orbits, which cross the whole plane; use f32, f64, q12 or q13"
            ));
        }
        if self
            .limits
            .iter()
            .any(|&limit| limit > MOST_SHORT_ITERATIONS)
        {
            return Err(bad_input!(
                "iterations: orbit density plots at most {MOST_SHORT_ITERATIONS} steps of an orbit"
            ));
        }
        if self.scene.stretch.factor != 1.0 {
            return Err(bad_input!(
                "stretch: orbit density has upright bins only; leave it out"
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

    /// The scene whose pixels are the samples.
    fn samples(&self) -> Scene {
        Scene {
            center: Point::default(),
            framing: Framing::Bounds {
                width: 4.into(),
                height: 4.into(),
            },
            flip: false,
            size: self.grid,
            ..self.scene.clone()
        }
    }

    /// Picks the job's device, unless it has one.
    pub fn choose_device(&self, job: &Job<'_>) -> Result<()> {
        // Plotting an orbit takes far longer than finding its count.
        const COST_OF_PLOTTING: f64 = 10.0;
        let scene = Scene {
            precision: Some(self.precision_on_gpu()),
            ..self.samples()
        };
        let limit = self.limits.iter().copied().max().unwrap_or(1);
        job.choose_device(Workload {
            scene: &scene,
            limit,
            samples: self.grid.area() as f64 * COST_OF_PLOTTING,
        })
    }

    /// Picks the job's device, and gives the precision for it.
    pub fn decide(&self, job: &Job<'_>) -> Result<Precision> {
        self.choose_device(job)?;
        Ok(if job.decides_for_gpu() {
            self.precision_on_gpu()
        } else {
            self.scene.precision.unwrap_or(Precision::F64)
        })
    }

    /// `f64` if no GPU can plot it.
    fn precision_on_gpu(&self) -> Precision {
        let usual = if self.scene.fits_f32() {
            Precision::F32
        } else {
            Precision::F64
        };
        self.scene.precision.unwrap_or(usual)
    }

    /// The hits in each pixel from share `share` of `shares` of the grid's rows. Also says what did the work.
    pub fn count<'a>(
        &self,
        job: &Job<'a>,
        arithmetic: Arithmetic,
        [share, shares]: [usize; 2],
    ) -> Result<(Vec<u32>, Plan<'a>)> {
        let samples = self.samples();
        let plan = job.plan_with(
            &samples,
            samples.viewport(),
            arithmetic,
            self.precision_on_gpu(),
        )?;
        let mirrors = job.renderer.shortcuts && formula::is_symmetric(&samples);
        let mirrored_rows = if mirrors { self.grid.height / 2 } else { 0 };
        let rows = (0..self.grid.height - mirrored_rows)
            .skip(share)
            .step_by(shares);
        let plotter = Plotter {
            plan: &plan,
            binning: &self.binning(arithmetic.precision),
            subjects: self.subjects,
            grid: self.grid,
            mirrored_rows,
        };
        Ok((plotter.hits_of(rows.collect())?, plan))
    }

    pub fn binning(&self, precision: Precision) -> Binning {
        let viewport = self.scene.viewport();
        let center = [&viewport.center.re, &viewport.center.im];
        let sides = [viewport.size.width, viewport.size.height];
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
        let subjects = self.subjects;
        let most = f64::from(hits.iter().copied().max().unwrap_or(0).max(1));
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
