//! A formula's reference orbits. A pixel that rebases needs the orbit of zero that begins with its next
//! line, so there is one for each line. Pixels begin on the first of those, or else on one more.

use super::{big_steps::Walk, derivative};
use crate::{
    control::{Control, Reuse},
    deep::{
        Big,
        digits::Base,
        orbit::{GUARD_BITS, NEAR_ZERO, PARTED_BITS, WORTH_ENDING},
        reference::{MOST_RADII_AWAY, steps_needed},
        walker::FEWEST_BITS,
    },
    error::Result,
    formula::Program,
    memory,
    number::{Linear, Wide},
    scene::{Point, Viewport},
};
use rayon::prelude::*;

/// An orbit checks the memory each time that it has grown by this many steps.
const STEPS_BETWEEN_CHECKS: u64 = 1 << 19;
/// With its table and its skips.
const BYTES_A_STEP: u64 = 160;

/// What a view needs of the orbits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FormulaRequest<'a> {
    pub program: &'a Program,
    pub viewport: &'a Viewport,
    pub julia: Option<&'a Point>,
    pub start: &'a Point,
    pub limit: u64,
    pub radius: f64,
    pub shortcuts: bool,
    pub spare_bits: usize,
}

impl FormulaRequest<'_> {
    fn bits(&self) -> usize {
        // Near its critical point a Julia set raises the differences between pixels to a line's degree.
        let degree = if self.julia.is_some() {
            self.program.highest_degree()
        } else {
            1
        };
        ((-self.viewport.exponent).max(0) * i64::from(degree) + GUARD_BITS) as usize
    }

    fn steps(&self) -> u64 {
        steps_needed(self.viewport.exponent, self.limit)
    }

    /// Whether a point this far from the centre lies in the view.
    fn holds(&self, vector: Wide) -> bool {
        let [x, y] = self.viewport.to_offset(
            vector
                .in_units(self.viewport.exponent)
                .map(|part| part.clamp(-1e100, 1e100)),
        );
        let [width, height] = self.viewport.size.to_f64();
        libm::hypot(x, y) < libm::hypot(width, height) / 2.0
    }
}

#[derive(Debug)]
pub(super) struct Track {
    /// The line of the step from the first value.
    pub first_line: usize,
    pub values: Vec<Wide>,
    /// For each value but the last, what its step meets at the folds. Each has room for the most folds.
    pub folds: Vec<Wide>,
    /// A view that holds the vector can end the orbit after this many values.
    cuts: Vec<(usize, Wide)>,
    has_ended: bool,
}

impl Track {
    /// How many values a view needs, if there are so many.
    pub fn len_for(&self, request: &FormulaRequest<'_>) -> Option<usize> {
        let cut = self
            .cuts
            .iter()
            .find(|cut| request.holds(cut.1))
            .map(|cut| cut.0);
        let by_limit = Some(request.steps() as usize).filter(|&steps| steps <= self.values.len());
        [cut, by_limit, self.has_ended.then_some(self.values.len())]
            .into_iter()
            .flatten()
            .min()
    }
}

#[derive(Debug)]
pub(crate) struct FormulaOrbits {
    program: Program,
    center: Point,
    julia: Option<Point>,
    start: Point,
    radius: f64,
    bits: usize,
    shortcuts: bool,
    /// Track k goes on from line k's step at zero. Any after those is where pixels begin.
    pub(super) tracks: Vec<Track>,
}

impl FormulaOrbits {
    pub fn compute(request: &FormulaRequest<'_>, control: &Control) -> Result<Self> {
        let bits = request.bits() + request.spare_bits;
        let lines = request.program.lines.len();
        let tracks =
            lines + usize::from(request.julia.is_some() || *request.start != Point::default());
        control.begin_reusable(
            "reference orbit",
            Reuse::Long,
            tracks as u64 * request.steps(),
        );
        Ok(Self {
            program: request.program.clone(),
            center: request.viewport.center.clone(),
            julia: request.julia.cloned(),
            start: request.start.clone(),
            radius: request.radius,
            bits,
            shortcuts: request.shortcuts,
            tracks: (0..tracks)
                .into_par_iter()
                .map(|index| follow(request, index, bits, control))
                .collect::<Result<_>>()?,
        })
    }

    /// The view's centre relative to the orbits', in units of u.
    pub(super) fn shift(&self, request: &FormulaRequest<'_>) -> [f64; 2] {
        request.viewport.u_of(&self.center).map(|part| 0.0 - part)
    }

    pub fn serves(&self, request: &FormulaRequest<'_>) -> bool {
        let is_alike = self.program == *request.program
            && self.julia.as_ref() == request.julia
            && self.start == *request.start
            && self.radius == request.radius
            && self.shortcuts == request.shortcuts;
        let [x, y] = self.shift(request);
        is_alike
            && self.bits >= request.bits()
            && request.holds(Wide::new(
                x / MOST_RADII_AWAY,
                y / MOST_RADII_AWAY,
                request.viewport.exponent,
            ))
            && self
                .tracks
                .iter()
                .all(|track| track.len_for(request).is_some())
    }
}

/// Track number `index`, as far as the view needs.
fn follow(
    request: &FormulaRequest<'_>,
    index: usize,
    bits: usize,
    control: &Control,
) -> Result<Track> {
    let FormulaRequest {
        program,
        viewport,
        julia,
        ..
    } = *request;
    let lines = program.lines.len();
    let base = Base::for_bits(bits);
    let c = Big::new(julia.unwrap_or(&viewport.center), base.bits());
    let start = Point {
        re: &viewport.center.re + &request.start.re,
        im: &viewport.center.im + &request.start.im,
    };
    let first = if index < lines {
        c.clone()
    } else {
        Big::new(&start, base.bits())
    };
    // A Julia set's orbits of zero have nothing to do with the view.
    let follows_view = julia.is_none() || index == lines;

    let mut value = first.to_wide();
    let mut walk = Walk::new(program, base, c);
    let mut z = walk.place(first);
    let mut track = Track {
        first_line: (index + 1) % lines,
        values: Vec::new(),
        folds: Vec::new(),
        cuts: Vec::new(),
        has_ended: false,
    };
    let mut by_point = Linear::IDENTITY;
    let mut saved = (z.clone(), 0);
    let mut multiplier = Wide::ONE;
    let mut nearest = Wide::ONE.times_exp2(i64::from(i32::MAX));
    for n in 1.. {
        track.values.push(value);
        let gain = by_point.least_gain();
        let is_near_zero = value.exponent < NEAR_ZERO;
        let margin = if is_near_zero { 0 } else { PARTED_BITS };
        let may_cut = follows_view && (is_near_zero || n >= WORTH_ENDING) && !gain.is_zero();
        if may_cut && value.exponent - by_point.norm().exponent + margin < nearest.exponent {
            let to_zero = by_point.inverse().at(value).times_exp2(margin);
            if to_zero.exponent < nearest.exponent {
                nearest = to_zero;
                track.cuts.push((track.values.len(), to_zero));
                if request.holds(to_zero) {
                    break;
                }
            }
        }
        let is_spent = !follows_view
            && n >= WORTH_ENDING
            && gain.exponent > bits as i64 - GUARD_BITS + PARTED_BITS;
        let has_settled =
            multiplier.exponent < -1 && (n - saved.1) % lines as u64 == 0 && z == saved.0;
        // A margin past the radius lets the pixels beside the reference escape before it ends.
        track.has_ended = is_spent || has_settled || value.abs().to_f64()[0] > 2.0 * request.radius;
        if track.has_ended || n >= request.steps() {
            break;
        }
        if n.is_power_of_two() {
            saved = (z.clone(), n);
            multiplier = Wide::ONE;
        }

        // The next gain is not known before the folds are, but a pass near zero foretells its fall.
        let line = program.line_after(index as u64 + n);
        let next_gain = gain.exponent.saturating_add(
            value
                .exponent
                .min(0)
                .saturating_mul(i64::from(line.degree) - 1),
        );
        let needed = if request.shortcuts {
            (bits as i64 - next_gain.max(0)).max(FEWEST_BITS)
        } else {
            bits as i64
        };
        let known_folds = track.folds.len();
        let next = walk.step(line, &mut z, needed as u32, &mut track.folds);
        let slope = derivative(line, value, &track.folds[known_folds..]);
        track
            .folds
            .resize(known_folds + program.most_folds(), Wide::ZERO);
        by_point = slope.after(by_point);
        if julia.is_none() {
            by_point = by_point.plus(Linear::IDENTITY);
        }
        multiplier = multiplier * slope.norm();
        value = next;

        control.check()?;
        if n % 256 == 0 {
            control.advance(256);
        }
        if n % STEPS_BETWEEN_CHECKS == 0 {
            let bytes = (n + STEPS_BETWEEN_CHECKS) * BYTES_A_STEP * lines as u64;
            memory::require(
                bytes,
                &format!("the reference orbit has {n} steps, and going on"),
                "lower the iterations",
            )?;
        }
    }
    Ok(track)
}
