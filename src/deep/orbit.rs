//! The reference orbit Z: iterated once in big numbers, kept as floats, and grown as views need it.
//!
//! It is the critical orbit 0, c, c² + c, …, and for a Julia set the centre's orbit after that. All that
//! it notes on the way is the same for every view, so it does not matter which views made it grow.

use super::{
    Big,
    blocks::{BLOCK, Blocks, Setting, WHOLE_BLOCKS, WHOLE_STEP_BYTES},
    digits::{Base, Digits, Stepper},
    renormalized::Dip,
    saved::Saver,
    walker::{Rules, Walker},
};
use crate::{
    control::{Control, Reuse},
    error::Result,
    memory,
    number::Wide,
    scene::Point,
};
use fearless_simd::Level;
use serde::{Deserialize, Serialize};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

/// Bits carried below the size of a pixel.
pub(super) const GUARD_BITS: i64 = 64;
/// A pass this close to zero, as a power of two, is the best place to end an orbit: skips start there.
pub(super) const NEAR_ZERO: i64 = -10;
/// Anywhere else it ends once a view's image is this many bits larger than Z. Even the pixels beside the
/// centre have then parted from it. A shorter orbit than `WORTH_ENDING` is cheaper to go on with.
pub(super) const PARTED_BITS: i64 = 40;
pub(super) const WORTH_ENDING: u64 = 4096;
/// Such ends are noted only this many bits apart.
const BITS_BETWEEN_ENDS: i64 = 8;
/// Terms this many bits below a sum are left out of it. A billion of them would add a few per cent.
const NEGLIGIBLE_BITS: i64 = 36;
/// Each time that an orbit has grown by half of this, this much memory must be free.
const MEMORY_MARGIN: usize = 128 << 20;
const PROGRESS_UNITS: u64 = 1 << 20;

/// Everything that decides an orbit's values.
#[derive(Debug, Clone)]
pub(super) struct Seed {
    pub center: Point,
    pub julia: Option<Point>,
    pub radius: f64,
    pub bits: usize,
    pub shortcuts: bool,
    /// The most steps of a Julia set's critical orbit, which cannot grow later. Otherwise zero.
    pub critical_steps: u64,
}

/// An orbit's state besides its values.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Notes {
    /// At the last step.
    pub walker: Walker,
    /// Where a Julia set's critical orbit ends.
    pub critical_end: Option<usize>,
    /// Steps at which a view of more than the given radius needs no more of the orbit, the radii falling.
    /// Its image covers zero there, so every pixel can rebase without loss.
    cuts: Vec<(usize, Wide)>,
    pub dips: Vec<Dip>,
    /// Z in full, at each dip's period and at twice that.
    pub exact: Vec<(usize, Digits)>,
    /// The sums of |A / 2Z| and of |D / 2Z| before the last step.
    bends: [Wide; 2],
    pub end: Option<End>,
}

/// Why an orbit cannot grow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum End {
    Escaped,
    Settled,
}

/// How far an orbit is to grow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    /// Steps of the centre's orbit.
    pub steps: u64,
    /// It stops at a cut for a view of this radius, and at any dip.
    pub view_radius: Wide,
}

#[derive(Debug, Clone)]
pub(crate) struct Orbit {
    pub(super) seed: Seed,
    pub(super) blocks: Blocks,
    pub(super) notes: Notes,
    /// How many full blocks the saved parts are known to hold.
    pub(super) saved_blocks: usize,
    /// The orbits of the renormalized views, by their periods.
    pub(super) inner: Arc<Mutex<HashMap<usize, Arc<Self>>>>,
}

impl Seed {
    pub fn base(&self) -> Base {
        Base::for_bits(self.bits)
    }

    fn big(&self, point: &Point) -> Big {
        Big::new(point, self.base().bits())
    }

    fn constant(&self) -> &Point {
        self.julia.as_ref().unwrap_or(&self.center)
    }
}

impl Orbit {
    /// An orbit of one step.
    pub(super) fn new(seed: Seed) -> Self {
        let walker = Walker::new(seed.base(), &seed.big(seed.constant()));
        let mut orbit = Self {
            blocks: Blocks::new(Setting {
                c: seed.constant().to_f64(),
                radius: seed.radius,
                whole_blocks: if seed.shortcuts {
                    WHOLE_BLOCKS
                } else {
                    usize::MAX
                },
                barrier: None,
            }),
            notes: Notes {
                walker,
                critical_end: None,
                cuts: Vec::new(),
                dips: Vec::new(),
                exact: Vec::new(),
                bends: [Wide::ZERO; 2],
                end: None,
            },
            seed,
            saved_blocks: 0,
            inner: Arc::default(),
        };
        orbit.note_step();
        orbit
    }

    fn is_on_critical_orbit(&self) -> bool {
        self.seed.julia.is_some() && self.notes.critical_end.is_none()
    }

    /// Where the centre's z₁ is.
    pub(super) fn start(&self) -> usize {
        self.notes.critical_end.map_or(1, |end| end + 1)
    }

    /// The last step that a view needs, if the orbit has come so far.
    pub(super) fn end_for(&self, goal: Goal) -> Option<usize> {
        let Notes {
            cuts, walker, end, ..
        } = &self.notes;
        let cut = cuts.get(cuts.partition_point(|(_, radius)| !radius.is_below(goal.view_radius)));
        let by_limit = (walker.n >= goal.steps && !self.is_on_critical_orbit())
            .then(|| self.start() + goal.steps as usize - 1);
        [
            cut.map(|cut| cut.0),
            by_limit,
            end.map(|_| self.blocks.len()),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// Grows until it has an end for the goal, or a new dip. After an error it is sound, and can go on.
    pub(super) fn grow(
        &mut self,
        goal: Goal,
        control: &Control,
        saver: &mut Saver<'_>,
    ) -> Result<()> {
        let base = self.seed.base();
        let mut stepper = Stepper::new(Level::new(), base, &self.seed.big(self.seed.constant()));
        let rules = Rules {
            bits: self.seed.bits,
            is_julia: self.seed.julia.is_some(),
            drops_bits: self.seed.shortcuts,
        };
        // A few milliseconds at the most.
        let steps_between_checks = ((1 << 20) / self.seed.bits).clamp(1, BLOCK);
        let dips = self.notes.dips.len();
        let mut counted_blocks = self.blocks.full.len();
        let mut new_bytes = 0;
        let mut reported = 0;
        self.blocks.reopen();
        control.begin_reusable("reference orbit", Reuse::Long, PROGRESS_UNITS);
        loop {
            for _ in 0..steps_between_checks {
                self.notes.walker.step(&mut stepper, rules);
                let is_notable = self.note_step() || self.notes.walker.n >= goal.steps;
                if is_notable && (self.notes.dips.len() > dips || self.end_for(goal).is_some()) {
                    return Ok(());
                }
            }
            let done = (self.share_done(goal) * PROGRESS_UNITS as f64).ceil() as u64;
            control.advance(done.saturating_sub(reported));
            reported = reported.max(done);
            control.check()?;
            saver.save_if_due(self)?;

            new_bytes += self.blocks.full[counted_blocks..]
                .iter()
                .map(|block| block.bytes())
                .sum::<usize>();
            counted_blocks = self.blocks.full.len();
            if new_bytes > MEMORY_MARGIN / 2 {
                let what = format!(
                    "the reference orbit has {} steps, and going on",
                    self.blocks.len()
                );
                // The skips of the whole blocks are yet to be made.
                let owed = (counted_blocks.min(self.blocks.setting.whole_blocks)
                    * BLOCK
                    * WHOLE_STEP_BYTES)
                    * usize::from(self.seed.shortcuts);
                memory::require((MEMORY_MARGIN + owed) as u64, &what, "lower the iterations")?;
                new_bytes = 0;
            }
        }
    }

    /// A guess. The orbit ends at the limit, or about when D has grown to fill the view. Steps get
    /// cheaper as it does.
    fn share_done(&self, goal: Goal) -> f64 {
        let walker = &self.notes.walker;
        let depth = (-goal.view_radius.exponent).max(GUARD_BITS) as f64;
        let left = 1.0 - (walker.by_point.exponent as f64 / depth).clamp(0.0, 1.0);
        (walker.n as f64 / goal.steps as f64)
            .max(1.0 - left * left)
            .min(1.0)
    }

    /// Stores the walker's value. Says whether there is anything new in the notes.
    #[inline]
    fn note_step(&mut self) -> bool {
        let walker = &self.notes.walker;
        let Wide { re, im, exponent } = walker.value;
        self.blocks.push(walker.value);
        // A margin past the radius lets the pixels beside the reference escape before it ends.
        let has_escaped = exponent > 0
            && (re * re + im * im) * crate::number::exp2i(2 * exponent)
                > 4.0 * self.seed.radius * self.seed.radius;
        let end = if has_escaped {
            Some(End::Escaped)
        } else {
            walker.has_settled().then_some(End::Settled)
        };
        if self.is_on_critical_orbit() {
            let is_spent = walker.n >= WORTH_ENDING
                && walker.by_point.exponent > self.seed.bits as i64 - GUARD_BITS + PARTED_BITS;
            if end.is_none() && !is_spent && walker.n < self.seed.critical_steps {
                return false;
            }
            self.notes.critical_end = Some(self.blocks.len());
            self.blocks.setting.barrier = self.notes.critical_end;
            self.notes.walker = Walker::new(self.seed.base(), &self.seed.big(&self.seed.center));
            self.note_step();
            return true;
        }
        self.notes.end = end;

        let is_cut = self.note_cut();
        let m = self.blocks.len();
        if self
            .notes
            .dips
            .iter()
            .any(|dip| m == dip.period || m == 2 * dip.period)
        {
            self.notes.exact.push((m, self.notes.walker.z.clone()));
        }
        let Notes { walker, bends, .. } = &mut self.notes;
        for (sum, derivative) in bends.iter_mut().zip([walker.by_start, walker.by_point]) {
            if derivative.exponent - exponent > sum.exponent - NEGLIGIBLE_BITS {
                *sum = *sum + (derivative / walker.value).abs().times_exp2(-1);
            }
        }
        is_cut || end.is_some()
    }

    #[inline]
    fn note_cut(&mut self) -> bool {
        let Notes {
            walker,
            cuts,
            dips,
            bends,
            ..
        } = &mut self.notes;
        let is_near_zero = walker.value.exponent < NEAR_ZERO;
        let covering_exponent = walker.value.exponent - walker.by_point.exponent;
        let last = cuts
            .last()
            .map_or(Wide::ONE.times_exp2(i64::from(i32::MAX)), |cut| cut.1);
        let has_parted = walker.n >= WORTH_ENDING
            && covering_exponent + PARTED_BITS + BITS_BETWEEN_ENDS < last.exponent;
        if !is_near_zero && !has_parted {
            return false;
        }
        let covering = (walker.value / walker.by_point).abs();
        let radius = covering.times_exp2(if is_near_zero { 0 } else { PARTED_BITS });
        if !radius.is_below(last) {
            return false;
        }
        cuts.push((self.blocks.len(), radius));
        if is_near_zero && self.seed.shortcuts && self.seed.julia.is_none() {
            dips.extend(Dip::at(walker, *bends));
        }
        true
    }
}
