//! What to draw, as plain validated data. Nothing here does I/O.

mod formula;
mod keys;
mod options;
mod palette;
mod ranges;
mod viewport;

pub(crate) use formula::{
    Formula, MOST_FOLDS, NAMED, Named, Operation, degrees, line_text, raising_to,
};
pub(crate) use keys::{KEYS, Key, Kind, number};
pub(crate) use options::{
    Coloring, CycleMeasure, Interior, LONGEST_SIDE, MOST_ITERATIONS, MOST_SHORT_ITERATIONS, Point,
    Precision, Samples, Size, Trap, named,
};
pub(crate) use palette::{Palette, Rgb};
pub(crate) use ranges::{CountRange, Ranges};
pub(crate) use viewport::{Stretch, Viewport};

use crate::{
    error::{Result, bad_input},
    number::{Decimal, Wide},
};

/// In the seahorse valley, on the way to a minibrot of period 8007.
pub(crate) const SEAHORSE: &str =
    "-0.743643887037158704752191506114774,0.131825904205311970493132056385139";

/// A picture to draw: the view, the formula and the colours.
///
/// Settings are named as the command line's flags are, and given as text, so that coordinates
/// keep every digit.
///
/// ```
/// let scene = mandelscope::Scene::new().with("center", "0,1")?.with("zoom", "1e1000")?;
/// assert_eq!(scene.get("zoom").as_deref(), Some("1e1000"));
/// # Ok::<(), mandelscope::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    pub(crate) center: Point,
    pub(crate) framing: Framing,
    pub(crate) rotate: f64,
    pub(crate) stretch: Stretch,
    pub(crate) flip: bool,
    pub(crate) size: Size,
    /// `None` is `auto`, here and for the precision.
    pub(crate) iterations: Option<u64>,
    pub(crate) precision: Option<Precision>,
    pub(crate) escape_radius: f64,
    pub(crate) formula: Formula,
    /// The power of the formula's named lines.
    pub(crate) power: u32,
    /// Added to z₁.
    pub(crate) start: Point,
    pub(crate) julia: Option<Point>,
    pub(crate) samples: Samples,
    pub(crate) look: Look,
    pub(crate) relief: bool,
    pub(crate) tilt: f64,
    pub(crate) relief_height: f64,
}

/// The settings that choose colours and change no count.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Look {
    /// `None` is the default for the precision.
    pub coloring: Option<Coloring>,
    pub palette: Palette,
    /// `modulo` colours by these in place of the count.
    pub ranges: Option<Ranges>,
    /// Naming one implies the `trap` colouring.
    pub trap: Option<Trap>,
    /// How far `balanced` departs from `smooth`, from 0 to 1.
    pub balance: f64,
    pub density: f64,
    pub offset: f64,
    pub interior: Interior,
    pub slope: f64,
}

/// How much of the plane shows around the centre.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Framing {
    /// All of the set, whatever the image's shape.
    Whole,
    Zoom(Decimal),
    Span(Decimal),
    Bounds {
        width: Decimal,
        height: Decimal,
    },
    /// The least view with square pixels that holds this box.
    Fit {
        width: Decimal,
        height: Decimal,
    },
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            center: Point {
                re: Decimal::from_f64(-0.75),
                im: Decimal::default(),
            },
            framing: Framing::Whole,
            rotate: 0.0,
            stretch: Stretch::NONE,
            flip: false,
            size: Size::new(1920, 1080),
            iterations: None,
            precision: None,
            escape_radius: 2.0,
            formula: Formula::default(),
            power: 2,
            start: Point::default(),
            julia: None,
            samples: Samples::ONE,
            look: Look {
                coloring: None,
                palette: Palette::default(),
                ranges: None,
                trap: None,
                balance: 1.0,
                density: 1.0,
                offset: 0.0,
                interior: Interior::Flat(Rgb::default()),
                slope: 0.0,
            },
            relief: false,
            tilt: 50.0,
            relief_height: 1.0,
        }
    }
}

impl Scene {
    /// The whole Mandelbrot set at 1920×1080.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn is_fixed(&self) -> bool {
        self.precision.is_some_and(Precision::is_fixed)
    }

    /// Whether every step is z² + c.
    pub(crate) fn has_plain_steps(&self) -> bool {
        self.formula
            .lines(self.power)
            .iter()
            .all(|line| line == &[Operation::Square])
    }

    /// Whether the kernels and shortcuts of z² + c serve it.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.has_plain_steps() && self.start == Point::default()
    }

    /// Whether the two show the same fractal, wherever they look.
    pub(crate) fn has_same_set_as(&self, other: &Self) -> bool {
        (&self.julia, &self.formula, self.power, &self.start)
            == (&other.julia, &other.formula, other.power, &other.start)
    }

    /// Shows all of the set, the right way up.
    pub(crate) fn go_home(&mut self) {
        let named = self
            .formula
            .named()
            .filter(|_| self.power == 2 && self.julia.is_none());
        let is_centered = self.julia.is_some() || self.power > 2;
        let [re, im] = named.map_or([if is_centered { 0.0 } else { -0.5 }, 0.0], |named| {
            named.center
        });
        // These are short decimals, and are to be written as such.
        let short = |part: f64| Decimal::from_wide(Wide::real(part), 3);
        self.center = Point {
            re: short(re),
            im: short(im),
        };
        self.framing = Framing::Whole;
        self.rotate = 0.0;
        self.stretch = Stretch::NONE;
    }

    /// Whether a step from the escape radius stays within the range of `f32`.
    pub(crate) fn fits_f32(&self) -> bool {
        let lines = self.formula.lines(self.power);
        let degree = lines
            .iter()
            .filter_map(|line| degrees(line).last())
            .max()
            .unwrap_or(2);
        libm::pow(self.escape_radius, degree.into()) <= 1e15
    }

    /// Refuses what only z² + c can do.
    fn validate_formula(&self) -> Result<()> {
        let setting = match self.has_plain_steps() {
            true => format!("start {}", self.start),
            false if self.formula.named().is_some() && self.power > 2 => {
                format!("formula {} of power {}", self.formula, self.power)
            }
            false => format!(
                "formula {}",
                crate::error::quoted(&self.formula.to_string())
            ),
        };
        match self.precision {
            Some(precision) if precision.is_exact() => Err(bad_input!(
                "{setting}: precision {precision} draws only the formula z² + c; use --precision auto"
            )),
            Some(Precision::F32) if !self.fits_f32() => Err(bad_input!(
                "{setting} overflows f32 from this escape-radius; lower that, or use --precision auto"
            )),
            _ if self.has_long_limit() => Err(bad_input!(
                "iterations: {setting} counts up to {MOST_SHORT_ITERATIONS}; only z² + c goes further"
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.precision.is_some_and(Precision::is_exact)
    }

    /// Whether its counts may not fit 32 bits. An automatic limit is never so high.
    pub(crate) fn has_long_limit(&self) -> bool {
        self.iterations
            .is_some_and(|limit| limit > MOST_SHORT_ITERATIONS)
    }

    pub(crate) fn coloring(&self) -> Coloring {
        match self.look.coloring {
            Some(coloring) => coloring,
            None if self.look.trap.is_some() => Coloring::Trap,
            None if self.is_fixed() || self.look.ranges.is_some() => Coloring::Modulo,
            None => Coloring::Smooth,
        }
    }

    /// How far its colours go by the counts' ranks, as `balanced` does.
    pub(crate) fn balance(&self) -> f64 {
        if self.coloring() == Coloring::Balanced {
            self.look.balance
        } else {
            0.0
        }
    }

    pub(crate) fn trap(&self) -> Trap {
        self.look.trap.unwrap_or(Trap::Cross)
    }

    /// The first colour setting that needs more of an orbit than its smooth count.
    fn orbit_setting(&self) -> Option<String> {
        match (self.coloring(), self.look.interior.measure()) {
            (coloring, _) if coloring.needs_orbits() => Some(format!("coloring {coloring}")),
            (_, Some(measure)) => Some(format!("interior {measure}")),
            _ => (self.look.slope > 0.0).then(|| "slope".to_owned()),
        }
    }

    /// The zoom that shows as much height as this scene does, however it is framed.
    pub(crate) fn zoom(&self) -> Decimal {
        match &self.framing {
            Framing::Zoom(zoom) => zoom.clone(),
            _ => {
                let height = self.pitch()[1].to_wide() * Wide::real(self.size.height.into());
                Decimal::from_wide(Wide::real(4.0) / height, 15)
            }
        }
    }

    /// Zooms in about the centre by 2^`octaves`. The new zoom has `digits` significant digits.
    pub(crate) fn magnify(&mut self, octaves: f64, digits: i64) {
        let scaled = |value: &Decimal, octaves: f64| {
            Decimal::from_wide(value.to_wide() * Wide::exp2(octaves), digits)
        };
        self.framing = match &self.framing {
            _ if octaves == 0.0 => return,
            Framing::Bounds { width, height } => Framing::Bounds {
                width: scaled(width, -octaves),
                height: scaled(height, -octaves),
            },
            _ => Framing::Zoom(scaled(&self.zoom(), octaves)),
        };
    }

    /// Gives up an interior that a Julia set does not have.
    pub(crate) fn drop_interior_distance(&mut self) {
        if self.julia.is_some() && self.look.interior == Interior::By(CycleMeasure::Distance) {
            self.look.interior = Interior::Flat(Rgb::default());
        }
    }

    /// Gives up the colour settings that the precision cannot make exact.
    pub(crate) fn drop_float_colors(&mut self) {
        if self.is_exact() {
            let is_fixed = self.is_fixed();
            self.look
                .coloring
                .take_if(|coloring| coloring.needs_orbits() || is_fixed && coloring.needs_floats());
            self.look.slope = 0.0;
            self.look.trap = None;
            self.look.interior = Interior::Flat(self.look.interior.color());
        }
    }

    /// Refuses settings that are each valid but cannot work together.
    pub(crate) fn validate(&self) -> Result<()> {
        if !self.is_quadratic() {
            self.validate_formula()?;
        }
        if let Some(
            precision @ (Precision::Q12 | Precision::Q13 | Precision::F32 | Precision::Integer),
        ) = self.precision
            && self.has_long_limit()
        {
            return Err(bad_input!(
                "iterations: {precision} counts up to {MOST_SHORT_ITERATIONS}; lower the limit, or use --precision auto"
            ));
        }
        if self.julia.is_some() && self.look.interior == Interior::By(CycleMeasure::Distance) {
            return Err(bad_input!(
                "interior distance is measured as c moves, and a Julia set has only one c; use another interior"
            ));
        }
        if self.precision == Some(Precision::Integer)
            && let Some(setting) = self.orbit_setting()
        {
            return Err(bad_input!(
                "{setting} needs distances or orbits, which precision integer cannot make exact; leave it out, or use --precision auto"
            ));
        }
        let Some((precision, bits)) = self.precision.and_then(|p| Some((p, p.fraction_bits()?)))
        else {
            return Ok(());
        };
        if self.escape_radius != 2.0 {
            return Err(bad_input!(
                "escape-radius is always 2 in {precision}; leave it out or use a float precision"
            ));
        }
        let range = 32767.0 / f64::from(1 << bits);
        if self
            .julia
            .iter()
            .flat_map(Point::to_f64)
            .any(|part| part.abs() > range)
        {
            return Err(bad_input!(
                "julia lies outside {precision}, which holds ±{range:.3}; use a float precision"
            ));
        }
        let needs_floats = match (self.coloring(), self.orbit_setting()) {
            (coloring, _) if coloring.needs_floats() => format!("coloring {coloring}"),
            (_, Some(setting)) => setting,
            _ => return Ok(()),
        };
        Err(bad_input!(
            "{needs_floats} needs more than the count, which is all that {precision} gives; \
             use a float precision, or modulo, bands, log, histogram or binary without slope"
        ))
    }
}
