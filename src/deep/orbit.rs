//! The reference orbit Z: iterated once in big numbers, kept as floats.

use super::{Big, limbs::Limbs};
use crate::{
    control::{Control, Reuse},
    error::Result,
    memory,
    number::Wide,
    scene::{Point, Viewport},
};

/// An orbit and its skip table take this much for each step.
const BYTES_A_STEP: u64 = 34;
/// Bits carried below the size of a pixel.
const GUARD_BITS: i64 = 64;
/// Values below 2^this keep their exponent on the side.
const TINY: i64 = -900;
/// Only a pass this close to zero, as a power of two, can end an orbit.
const NEAR_ZERO: i64 = -10;
/// With pixels coarser than 2^this, rebasing loses nothing that shows, so the orbit may end anywhere.
const SHALLOW: i64 = -20;
const LONGEST_SHALLOW_ORBIT: u32 = 1 << 22;
/// An orbit that might not fit in memory gets this many word multiplications in which to end by itself.
const TRIAL_WORK: u64 = 1 << 28;

/// What a view needs of an orbit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub viewport: &'a Viewport,
    pub julia: Option<&'a Point>,
    pub limit: u64,
    pub radius: f64,
    /// Precision to spare, so that deeper views can use the orbit too.
    pub spare_bits: usize,
}

impl Request<'_> {
    fn bits(&self) -> usize {
        // Near its critical point a Julia set squares the differences between pixels.
        let depth = (-self.viewport.exponent).max(0) * if self.julia.is_some() { 2 } else { 1 };
        (depth + GUARD_BITS) as usize
    }

    fn view_radius(&self) -> Wide {
        Wide::new(self.viewport.radius(), 0.0, self.viewport.exponent)
    }

    fn steps(&self) -> u32 {
        if self.viewport.exponent > SHALLOW {
            self.limit.min(LONGEST_SHALLOW_ORBIT.into()) as u32
        } else {
            self.limit.min(u32::MAX.into()) as u32
        }
    }
}

/// z and its constant, in whichever arithmetic suits them.
#[derive(Clone, PartialEq)]
enum Walker<'a> {
    Quick(Limbs),
    General(Big, &'a Big),
}

impl Walker<'_> {
    fn step(&mut self) {
        match self {
            Self::Quick(z) => z.step(),
            Self::General(z, c) => *z = z.square_add(c),
        }
    }

    fn to_wide(&self) -> Wide {
        match self {
            Self::Quick(z) => z.to_wide(),
            Self::General(z, _) => z.to_wide(),
        }
    }
}

/// The critical orbit 0, c, c² + c, …, and for a Julia set the centre's orbit after it.
#[derive(Debug)]
pub(crate) struct Orbit {
    center: Point,
    julia: Option<Point>,
    radius: f64,
    bits: usize,
    values: Vec<[f64; 2]>,
    tiny: Vec<(usize, Wide)>,
    /// Where the centre's z₁ is.
    pub(super) start: usize,
    /// Where the critical orbit ends, if another follows it.
    pub(super) critical_end: Option<usize>,
    /// Steps at which the image of a disc of the given radius covers zero, the radii falling.
    /// Every pixel of a view that large can rebase there, so it needs no more of the orbit.
    cuts: Vec<(usize, Wide)>,
    /// The most steps that the orbit was allowed, if that is what ended it.
    ran_out_at: Option<u32>,
    ended_at_cut: bool,
}

impl Orbit {
    pub fn compute(request: &Request<'_>, control: &Control) -> Result<Self> {
        let orbits = if request.julia.is_some() { 2 } else { 1 };
        let bytes = u64::from(request.steps()) * BYTES_A_STEP * orbits;
        if !memory::fits(bytes) {
            let words = request.bits() as u64 / 64 + 10;
            let trial = Self::iterate(request, (TRIAL_WORK / (words * words)) as u32, control)?;
            if trial.ran_out_at.is_none() {
                return Ok(trial);
            }
            memory::require(bytes, "the reference orbit", "lower the iterations")?;
        }
        Self::iterate(request, request.steps(), control)
    }

    fn iterate(request: &Request<'_>, steps: u32, control: &Control) -> Result<Self> {
        let bits = (request.bits() + request.spare_bits).next_multiple_of(64);
        let center = Big::new(&request.viewport.center, bits);
        let mut orbit = Self {
            center: request.viewport.center.clone(),
            julia: request.julia.cloned(),
            radius: request.radius,
            bits,
            values: vec![[0.0; 2]],
            tiny: Vec::new(),
            start: 1,
            critical_end: None,
            cuts: Vec::new(),
            ran_out_at: None,
            ended_at_cut: false,
        };
        let c = request
            .julia
            .map_or_else(|| center.clone(), |julia| Big::new(julia, bits));
        if request.julia.is_some() {
            orbit.follow(c.clone(), &c, steps, None, control)?;
            orbit.start = orbit.values.len();
            orbit.critical_end = Some(orbit.start - 1);
        }
        orbit.follow(center, &c, steps, Some(request.view_radius()), control)?;
        orbit.values.shrink_to_fit();
        Ok(orbit)
    }

    /// Appends z and its images until they escape, settle on an attracting cycle, or can be cut.
    fn follow(
        &mut self,
        z: Big,
        c: &Big,
        steps: u32,
        view_radius: Option<Wide>,
        control: &Control,
    ) -> Result<()> {
        let mut z = z
            .to_limbs(c)
            .map_or_else(|| Walker::General(z, c), Walker::Quick);
        control.begin_reusable("reference orbit", Reuse::Long, steps.into());
        let derivative_step = if self.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::ONE
        };
        let mut derivative = Wide::ONE;
        let mut multiplier = Wide::ONE;
        let mut saved = None;
        let report_every = if self.bits > 1 << 14 { 1 } else { 256 };
        for n in 1..=steps.max(1) {
            let value = z.to_wide();
            let m = self.values.len();
            self.values.push(value.to_f64());
            if value.exponent < TINY && !value.is_zero() {
                self.tiny.push((m, value));
            }
            if let Some(view_radius) = view_radius.filter(|_| value.exponent < NEAR_ZERO) {
                let covering = (value / derivative).abs();
                if self
                    .cuts
                    .last()
                    .is_none_or(|&(_, last)| covering.is_below(last))
                {
                    self.cuts.push((m, covering));
                }
                self.ended_at_cut = covering.is_below(view_radius);
            }
            // A margin past the radius lets the pixels beside the reference escape before it ends.
            let has_escaped = value.abs().to_f64()[0] > 2.0 * self.radius;
            let has_settled = multiplier.exponent < -1 && saved.as_ref() == Some(&z);
            if self.ended_at_cut || has_escaped || has_settled {
                return Ok(());
            }
            if n.is_power_of_two() {
                saved = Some(z.clone());
                multiplier = Wide::ONE;
            }
            let slope = value.times_exp2(1);
            derivative = slope * derivative + derivative_step;
            multiplier = slope * multiplier;
            z.step();
            if n % report_every == 0 {
                control.check()?;
                control.advance(report_every.into());
            }
        }
        self.ran_out_at = Some(steps);
        Ok(())
    }

    /// If this orbit serves the view: the view's centre relative to it, in units of u, and the
    /// last step that the view needs.
    pub fn fit(&self, request: &Request<'_>) -> Option<([f64; 2], usize)> {
        if self.julia.as_ref() != request.julia
            || self.radius != request.radius
            || self.bits < request.bits()
        {
            return None;
        }
        let shift = request.viewport.u_of(&self.center).map(|part| 0.0 - part);
        // Differences are floats, so a distant reference would cost the pixels their last bits.
        if libm::hypot(shift[0], shift[1]) > 4.0 * request.viewport.radius() {
            return None;
        }
        let by_limit = self.start + request.steps() as usize - 1;
        let cut_for = |radius: Wide| {
            self.cuts
                .iter()
                .find(|(_, covering)| covering.is_below(radius))
                .map(|cut| cut.0)
        };
        let cut = cut_for(request.view_radius())
            .or_else(|| cut_for(request.view_radius().times_exp2(2)).filter(|_| self.ended_at_cut));
        let is_long_enough = self.ran_out_at.is_none_or(|steps| steps >= request.steps());
        let end = match cut {
            Some(cut) if is_long_enough || self.julia.is_none() => cut,
            None if is_long_enough && !self.ended_at_cut => self.values.len() - 1,
            _ => return None,
        };
        Some((shift, end.min(by_limit)))
    }

    pub(super) fn values(&self) -> &[[f64; 2]] {
        &self.values
    }

    #[inline]
    pub(super) fn wide(&self, m: usize) -> Wide {
        let value = Wide::new(self.values[m][0], self.values[m][1], 0);
        if value.exponent >= TINY {
            return value;
        }
        self.tiny
            .binary_search_by_key(&m, |entry| entry.0)
            .map_or(Wide::ZERO, |found| self.tiny[found].1)
    }
}
