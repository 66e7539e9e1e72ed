//! A view made ready to sample, on any device: its task, its reference orbit, and its patterns.
//!
//! Places are given as *offsets*: pixels right of and above the image's centre.

use super::pattern::{Pattern, Row, SUBUNIT_BITS};
use crate::{
    control::Control,
    deep::{Big, CycleFinder, FormulaReference, IntegerReference, Reference},
    error::Result,
    field::{Detail, FAR, Points, Task},
    formula::Program,
    number::{Decimal, Ratio, Wide, exp2i},
    scene::{Point, Precision, Scene, Viewport},
};
use std::sync::Arc;

/// Each of two fixed-point coordinates that are added must be within this, in last places.
const LARGEST_FIXED: f64 = (1 << 29) as f64;
/// A fixed-point coordinate outside 16 bits is held at their end, where it escapes at once.
const FIXED_BOUND: i32 = 1 << 15;
/// In integers, a view's corners are below 2 to this from its centre. That leaves room for films' rings.
const INTEGER_RADIUS_BITS: i64 = 27;

#[derive(Debug)]
pub(crate) struct View {
    pub viewport: Viewport,
    pub task: Task,
    /// For `deep`.
    pub reference: Option<Arc<Reference>>,
    /// For `integer`.
    pub integer_reference: Option<Arc<IntegerReference>>,
    /// The formula, unless it is z² + c, with its reference for `deep` and what it adds to z₁.
    pub program: Option<Arc<Program>>,
    pub formula_reference: Option<Arc<FormulaReference>>,
    pub start: [f64; 2],
    /// For colouring members by their cycles.
    pub cycles: Option<CycleFinder>,
    pub center: [f64; 2],
    /// Set where the view is so near c = −2 that floats cannot tell whether |c| is past the radius.
    pub tip: Option<Tip>,
}

/// With u counted from the view's centre, |c|² − R² = `excess` + 2·(center · u) + |u|²·unit, in units of u.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tip {
    pub excess: f64,
}

impl Tip {
    /// A point past the radius there escapes at once, but only a wider radius shows how far out it is.
    pub const RADIUS: f64 = 4.0;
}

/// The half of a grid that all bands of an image share.
#[derive(Debug)]
pub(crate) struct Columns {
    across: Vec<f64>,
    /// A pattern without rows. `None` in fixed point if the view is too wide for a sum of two tables.
    table: Option<Pattern>,
}

/// Where a kernel's point lies: at `origin` + point · `scale`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Placement {
    pub origin: [f64; 2],
    pub scale: f64,
}

impl View {
    /// `deep` and `integer` need a `reference`, and the other precisions none. Another formula than
    /// z² + c gets its own afterwards.
    pub fn new(
        scene: &Scene,
        viewport: Viewport,
        task: Task,
        mut reference: Option<Reference>,
        control: &Control,
    ) -> Result<Self> {
        let julia = scene
            .julia
            .as_ref()
            .map(|julia| match task.precision.fraction_bits() {
                Some(bits) => julia.to_last_places(bits),
                None => julia.to_f64().map(|part| part.clamp(-FAR, FAR)),
            });
        let radius = scene.escape_radius;
        // Derivatives are per pixel, as far as `f32` can hold that.
        let unit = viewport.unit().clamp(exp2i(-100), exp2i(60));
        let center = viewport.center.to_f64();
        let is_at_tip = matches!(
            task.precision,
            Precision::F64 | Precision::Deep | Precision::Integer
        ) && julia.is_none()
            && scene.start == Point::default()
            && radius < 2.001
            && libm::hypot(center[0] + 2.0, center[1]) + viewport.radius() * viewport.unit() < 1e-3;
        let tip = is_at_tip.then(|| {
            let exact = Big::new(&viewport.center, (80 - viewport.exponent) as usize);
            Tip {
                excess: exact.norm_past(radius).in_units(viewport.exponent)[0],
            }
        });
        let integer_reference = reference
            .take_if(|_| task.precision == Precision::Integer)
            .map(|reference| {
                let point_bits = INTEGER_RADIUS_BITS - 1 - Wide::real(viewport.radius()).exponent;
                let excess = tip.map(|tip| Wide::new(tip.excess, 0.0, viewport.exponent));
                IntegerReference::new(&reference, point_bits as i32, excess, control).map(Arc::new)
            });
        Ok(Self {
            integer_reference: integer_reference.transpose()?,
            viewport,
            task: Task {
                julia,
                radius,
                unit,
                ..task
            },
            reference: reference.map(Arc::new),
            program: (!scene.is_quadratic()).then(|| Arc::new(Program::of(scene))),
            formula_reference: None,
            cycles: None,
            start: scene.start.to_f64().map(|part| part.clamp(-FAR, FAR)),
            center,
            tip,
        })
    }

    /// The steps of the centre's orbit in the reference, if there is one.
    pub fn reference_length(&self) -> usize {
        match (&self.reference, &self.integer_reference) {
            (Some(reference), _) => reference.end() + 1 - reference.start(),
            (_, Some(reference)) => (reference.end() + 1 - reference.start) as usize,
            _ => self.formula_reference.as_ref().map_or(0, |reference| {
                let from_start = reference.entries[reference.start as usize..].iter();
                from_start.take_while(|entry| !entry.is_last).count() + 1
            }),
        }
    }

    /// The u of the view's centre, where a kernel's points are differences in floats.
    fn shift(&self) -> Option<[f64; 2]> {
        let of_formula = || {
            self.formula_reference
                .as_ref()
                .map(|reference| reference.shift)
        };
        self.reference
            .as_ref()
            .map(|reference| reference.shift)
            .or_else(of_formula)
    }

    /// The formula, whether or not it is z² + c.
    pub fn steps(&self) -> &Program {
        self.program.as_deref().unwrap_or(Program::quadratic())
    }

    /// With as much of `detail` as the precision can give.
    pub fn task_for(&self, detail: Detail) -> Task {
        Task {
            detail: detail.within(self.task.precision),
            ..self.task
        }
    }

    /// Whether points in the cardioid and the period-2 bulb may be called members without iterating.
    pub fn tests_interior(&self) -> bool {
        self.task.shortcuts && self.task.julia.is_none()
    }

    pub fn placement(&self) -> Placement {
        let unit = self.viewport.unit();
        match (self.shift(), self.task.precision.fraction_bits()) {
            (Some(shift), _) => Placement {
                origin: [0, 1].map(|part| self.center[part] - shift[part] * unit),
                scale: unit,
            },
            (None, bits) => Placement {
                origin: [0.0; 2],
                scale: exp2i(-i64::from(bits.unwrap_or(0))),
            },
        }
    }

    /// The view's centre as a kernel's point, and the length of a unit of u there.
    pub fn kernel_frame(&self) -> ([f64; 2], f64) {
        match self.shift() {
            Some(shift) => (shift, 1.0),
            None => (self.center, self.viewport.unit()),
        }
    }

    /// The columns of a grid, at the offsets `across` to the right.
    pub fn columns(&self, across: Vec<f64>) -> Columns {
        let table = match self.whole_bound() {
            Some(bound) => self.whole_table(0, &across).map(|columns| Pattern::Fixed {
                columns: columns.into(),
                rows: Vec::new(),
                bound,
            }),
            None => {
                // In an upright view each part then comes from one table alone, and is rounded only once.
                let ([re, _], _) = self.kernel_frame();
                let columns: Points = across
                    .iter()
                    .map(|&x| self.to_kernel([x, 0.0], [re, 0.0]))
                    .collect();
                Some(Pattern::Float {
                    columns: columns.into(),
                    rows: Vec::new(),
                })
            }
        };
        Columns { across, table }
    }

    /// The grid with these columns, and rows at the offsets `up`.
    pub fn grid(&self, columns: &Columns, up: &[f64]) -> Pattern {
        let ([_, im], _) = self.kernel_frame();
        let by_tables = columns.table.clone().and_then(|table| match table {
            Pattern::Float { columns, .. } => {
                let row = |&y: &f64| Row {
                    scale: 1.0,
                    shift: self.to_kernel([0.0, y], [0.0, im]),
                };
                Some(Pattern::Float {
                    columns,
                    rows: up.iter().map(row).collect(),
                })
            }
            Pattern::Fixed { columns, bound, .. } => Some(Pattern::Fixed {
                columns,
                rows: self.whole_table(1, up)?,
                bound,
            }),
        });
        by_tables.unwrap_or_else(|| {
            self.list(
                up.iter()
                    .flat_map(|&y| columns.across.iter().map(move |&x| [x, y]))
                    .collect(),
            )
        })
    }

    /// The offsets column · row.scale + row.shift.
    pub fn scaled_rows(&self, columns: &Points, rows: &[Row]) -> Pattern {
        if self.task.precision.is_exact() {
            // Products would need floats, which differ between devices.
            let offsets = |row: &Row| {
                let Row { scale, shift } = *row;
                columns
                    .iter()
                    .map(move |[x, y]| [x * scale + shift[0], y * scale + shift[1]])
            };
            return self.list(rows.iter().flat_map(offsets).collect());
        }
        let (center, _) = self.kernel_frame();
        Pattern::Float {
            columns: Arc::new(
                columns
                    .iter()
                    .map(|column| self.to_kernel(column, [0.0; 2]))
                    .collect(),
            ),
            rows: rows
                .iter()
                .map(|row| Row {
                    shift: self.to_kernel(row.shift, center),
                    ..*row
                })
                .collect(),
        }
    }

    pub fn list(&self, mut offsets: Points) -> Pattern {
        if let Some(bound) = self.whole_bound() {
            let point = |offset: [f64; 2]| match self.task.precision.fraction_bits() {
                Some(bits) => [0, 1].map(|part| to_subunits(self.last_places(part, offset, bits))),
                None => self.integer_share(offset),
            };
            return Pattern::Fixed {
                columns: offsets.iter().map(point).collect(),
                rows: vec![[0; 2]],
                bound,
            };
        }
        let (center, _) = self.kernel_frame();
        offsets.map_in_place(|offset| self.to_kernel(offset, center));
        Pattern::Float {
            columns: offsets.into(),
            rows: vec![Row {
                scale: 1.0,
                shift: [0.0; 2],
            }],
        }
    }

    #[inline]
    fn to_kernel(&self, offset: [f64; 2], origin: [f64; 2]) -> [f64; 2] {
        let (_, unit) = self.kernel_frame();
        let [re, im] = self.viewport.to_u(offset);
        [origin[0] + re * unit, origin[1] + im * unit]
    }

    /// The axis of the image that alone decides a part of the point. There is none in a view that is
    /// stretched, or turned by other than quarter turns, whose coordinates are irrational and so never halves.
    fn only_axis(&self, part: usize) -> Option<usize> {
        (0..2).find(|&axis| {
            self.viewport.matrix[part][1 - axis] == 0.0 && !self.viewport.is_stretched
        })
    }

    /// The bound of a pattern of whole numbers, if the precision takes such.
    fn whole_bound(&self) -> Option<i32> {
        let precision = self.task.precision;
        precision.is_exact().then_some(if precision.is_fixed() {
            FIXED_BOUND
        } else {
            i32::MAX
        })
    }

    fn whole_table(&self, axis: usize, distances: &[f64]) -> Option<Vec<[i64; 2]>> {
        let share = |&distance: &f64| {
            let offset = if axis == 0 {
                [distance, 0.0]
            } else {
                [0.0, distance]
            };
            match self.task.precision.fraction_bits() {
                Some(bits) => self.fixed_share(axis, offset, bits),
                None => Some(self.integer_share(offset)),
            }
        };
        distances.iter().map(share).collect()
    }

    /// What an offset adds to a point in integers.
    fn integer_share(&self, offset: [f64; 2]) -> [i64; 2] {
        let exponent = self
            .integer_reference
            .as_ref()
            .map_or(0, |reference| reference.exponent);
        let scale = exp2i(self.viewport.exponent - i64::from(exponent));
        self.viewport
            .to_u(offset)
            .map(|part| to_subunits(part * scale))
    }

    /// What an offset along one axis adds to a fixed-point coordinate. `None` if that is too large.
    fn fixed_share(&self, axis: usize, offset: [f64; 2], bits: u32) -> Option<[i64; 2]> {
        let share = |part: usize| match self.only_axis(part) {
            Some(only) if only == axis => Some(self.last_places(part, offset, bits)),
            Some(_) => Some(0.0),
            None => {
                let origin = if axis == 0 { self.center } else { [0.0; 2] };
                Some(self.to_kernel(offset, origin)[part] * f64::from(1 << bits))
                    .filter(|share| share.abs() < LARGEST_FIXED)
            }
        };
        Some([share(0)?, share(1)?].map(to_subunits))
    }

    /// A part of a point, rounded to last places. Where `f64` is too close to a half to tell which way
    /// it rounds, exact arithmetic decides.
    fn last_places(&self, part: usize, offset: [f64; 2], bits: u32) -> f64 {
        let one = f64::from(1 << bits);
        let scaled = self.to_kernel(offset, self.center)[part] * one;
        let nearest = (scaled + 0.5_f64.copysign(scaled)) as i32;
        let doubt = one * 1e-14 * (8.0 + self.center[part].abs());
        let is_in_doubt = ((scaled - f64::from(nearest)).abs() - 0.5).abs() <= doubt;
        let Some(axis) = self.only_axis(part).filter(|_| is_in_doubt) else {
            return nearest.into();
        };

        let center = [&self.viewport.center.re, &self.viewport.center.im][part];
        let Ratio {
            numerator,
            denominator,
        } = &self.viewport.pitch[axis];
        let distance = Decimal::from_f64(offset[axis] * self.viewport.matrix[part][axis].signum());
        let sum = &(center * denominator) + &(numerator * &distance);
        Ratio {
            numerator: &sum * &Decimal::from(1 << bits),
            denominator: denominator.clone(),
        }
        .round()
        .into()
    }
}

fn to_subunits(last_places: f64) -> i64 {
    (last_places.clamp(-LARGEST_FIXED, LARGEST_FIXED) * exp2i(SUBUNIT_BITS.into())) as i64
}
