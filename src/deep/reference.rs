//! An orbit fitted to one view: all that a perturbation kernel reads.

use super::{
    Orbit, OrbitStore, Renormalized, SHORTEST_SKIP, Skip,
    blocks::{BLOCK, Block},
    orbit::{GUARD_BITS, Goal, Seed},
    saved::Saver,
    skip::{Fit, Tolerance},
};
use crate::{
    control::{Control, Reuse},
    error::Result,
    number::Wide,
    scene::{Point, Viewport},
};
use std::sync::Arc;

/// A skip may drop a term that moves a pixel by this share of its size, in each step.
const SKIP_ERROR_IN_PIXELS: f64 = 1.0 / 8192.0;

/// With pixels coarser than 2^this, rebasing loses nothing that shows, so the orbit may end anywhere.
const SHALLOW: i64 = -20;
const LONGEST_SHALLOW_ORBIT: u64 = 1 << 21;
/// Differences are floats, so a reference more radii away than this would cost the pixels their last bits.
pub(super) const MOST_RADII_AWAY: f64 = 4.0;

/// The ε of a view whose pixels lie up to `farthest` units of u from the reference.
pub(super) fn skip_tolerance(farthest: f64) -> f64 {
    SKIP_ERROR_IN_PIXELS / farthest.max(128.0)
}

/// The most steps of an orbit that a view needs, whose unit of u is 2^`exponent`.
pub(super) fn steps_needed(exponent: i64, limit: u64) -> u64 {
    if exponent > SHALLOW {
        limit.min(LONGEST_SHALLOW_ORBIT)
    } else {
        limit
    }
}

/// What a view needs of an orbit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub viewport: &'a Viewport,
    pub julia: Option<&'a Point>,
    pub limit: u64,
    pub radius: f64,
    pub shortcuts: bool,
    /// Precision to spare, so that deeper views can use the orbit too.
    pub spare_bits: usize,
    /// For integers: the reference must depend on the view alone, and is not renormalized.
    pub is_exact: bool,
}

/// A view as its orbit sees it. Lengths are in units of u.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    pub exponent: i64,
    pub radius: f64,
    pub shift: [f64; 2],
    pub limit: u64,
    pub renormalizes: bool,
}

impl Extent {
    pub fn farthest(&self) -> f64 {
        self.radius + libm::hypot(self.shift[0], self.shift[1])
    }

    fn goal(&self) -> Goal {
        Goal {
            steps: steps_needed(self.exponent, self.limit),
            view_radius: Wide::new(self.radius, 0.0, self.exponent),
        }
    }
}

/// Where orbits grow: under a job's control, and saved in its store if it has one.
#[derive(Clone, Copy)]
pub(super) struct Workshop<'a> {
    control: &'a Control,
    store: Option<&'a dyn OrbitStore>,
}

impl Workshop<'_> {
    /// Makes the orbit longer, from the store if that has more of it.
    pub fn grow(self, orbit: &mut Arc<Orbit>, goal: Goal) -> Result<()> {
        let orbit = Arc::make_mut(orbit);
        let mut saver = Saver::open(self.store, orbit, self.control)?;
        if saver.load(orbit, self.control)? {
            return Ok(());
        }
        let grown = orbit.grow(goal, self.control, &mut saver);
        saver.finish(orbit).and(grown)
    }
}

#[derive(Debug)]
pub(crate) struct Reference {
    orbit: Arc<Orbit>,
    end: usize,
    /// `None` if nothing may be skipped.
    tolerance: Option<Tolerance>,
    /// δ₁ = u · 2^`exponent`.
    pub exponent: i64,
    /// The u of the view's centre, and how far its corners are from there.
    pub shift: [f64; 2],
    pub radius: f64,
    /// If it is there, pixels begin with it.
    pub renormalized: Option<Renormalized>,
}

impl Reference {
    /// Uses the orbit in `kept` if that can serve the view, and leaves there the one that it used.
    pub fn new(
        kept: &mut Option<Arc<Orbit>>,
        request: &Request<'_>,
        control: &Control,
        store: Option<&dyn OrbitStore>,
    ) -> Result<Self> {
        let Request {
            viewport,
            julia,
            radius,
            shortcuts,
            ..
        } = *request;
        let mut view = Extent {
            exponent: viewport.exponent,
            radius: viewport.radius(),
            shift: [0.0; 2],
            limit: request.limit,
            renormalizes: !request.is_exact,
        };
        // Near its critical point a Julia set squares the differences between pixels.
        let depth = (-viewport.exponent).max(0) * if julia.is_some() { 2 } else { 1 };
        let needed = (depth + GUARD_BITS) as usize;
        // Rounding up by at most an eighth lets views at nearly the same depth share an exact orbit.
        let bits = if request.is_exact {
            needed.next_multiple_of(1 << (needed.ilog2() - 3))
        } else {
            needed + request.spare_bits
        };
        let critical_steps = julia.map_or(0, |_| view.goal().steps);
        let shift_from = |orbit: &Orbit| viewport.u_of(&orbit.seed.center).map(|part| 0.0 - part);
        let serves = |orbit: &Orbit| {
            let seed = &orbit.seed;
            let critical_ran_out = orbit
                .notes
                .critical_end
                .is_none_or(|end| end as u64 >= seed.critical_steps);
            let is_alike = seed.julia.as_ref() == julia
                && seed.radius == radius
                && seed.shortcuts == shortcuts;
            let is_near = || {
                let [x, y] = shift_from(orbit);
                libm::hypot(x, y) <= MOST_RADII_AWAY * view.radius
            };
            if request.is_exact {
                return is_alike
                    && seed.bits == bits
                    && seed.critical_steps == critical_steps
                    && seed.center == viewport.center;
            }
            is_alike
                && seed.bits >= needed
                && (seed.critical_steps >= critical_steps || !critical_ran_out)
                && is_near()
        };
        kept.take_if(|orbit| !serves(orbit));
        let orbit = kept.get_or_insert_with(|| {
            Arc::new(Orbit::new(Seed {
                center: viewport.center.clone(),
                julia: julia.cloned(),
                radius,
                bits,
                shortcuts,
                critical_steps,
            }))
        });
        view.shift = shift_from(orbit);
        Self::fit(orbit, view, Workshop { control, store })
    }

    /// Grows the orbit to the first step at which the view can end it, or be renormalized.
    pub(super) fn fit(
        orbit: &mut Arc<Orbit>,
        view: Extent,
        workshop: Workshop<'_>,
    ) -> Result<Self> {
        let mut dips_tried = 0;
        let (end, renormalized) = loop {
            let end = orbit.end_for(view.goal());
            let dip = orbit
                .notes
                .dips
                .get(dips_tried)
                .filter(|dip| view.renormalizes && end.is_none_or(|end| dip.period <= end));
            match (dip.copied(), end) {
                (Some(dip), _) => {
                    if let Some(renormalized) = Renormalized::new(orbit, dip, view, workshop)? {
                        break (dip.period, Some(renormalized));
                    }
                    dips_tried += 1;
                }
                (None, Some(end)) => break (end, None),
                (None, None) => workshop.grow(orbit, view.goal())?,
            }
        };

        let blocks = (end - 1) / BLOCK;
        if orbit.seed.shortcuts && orbit.blocks.skipped() < blocks {
            let new = blocks - orbit.blocks.skipped();
            workshop
                .control
                .begin_reusable("skip table", Reuse::Long, new as u64);
            Arc::make_mut(orbit)
                .blocks
                .make_long_skips(blocks, workshop.control)?;
        }
        let epsilon = skip_tolerance(view.farthest());
        let tolerance = Tolerance {
            epsilon,
            largest_t: epsilon.sqrt().sqrt(),
            reach: if orbit.seed.julia.is_some() {
                Wide::ZERO
            } else {
                Wide::new(view.farthest(), 0.0, view.exponent)
            },
        };
        Ok(Self {
            orbit: Arc::clone(orbit),
            end,
            tolerance: orbit.seed.shortcuts.then_some(tolerance),
            exponent: view.exponent,
            shift: view.shift,
            radius: view.radius,
            renormalized,
        })
    }

    /// The constant that the orbit's steps add.
    pub fn constant(&self) -> [f64; 2] {
        self.orbit.blocks.setting.c
    }

    /// The step at which pixels begin, with n = 1.
    pub fn start(&self) -> usize {
        self.orbit.start()
    }

    pub fn end(&self) -> usize {
        self.end
    }

    /// The step at which a pixel now at step `m` must rebase.
    #[inline]
    pub fn end_after(&self, m: usize) -> usize {
        self.orbit
            .notes
            .critical_end
            .filter(|&end| m <= end)
            .unwrap_or(self.end)
    }

    pub fn has_skips(&self) -> bool {
        self.tolerance.is_some()
    }

    /// False if the view is so wide that δc alone rules out every skip.
    pub fn is_narrow_enough_to_skip(&self) -> bool {
        self.tolerance.is_some_and(|tolerance| {
            tolerance.reach.to_f64()[0] < tolerance.epsilon * self.orbit.seed.radius
        })
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader {
            reference: self,
            held: None,
        }
    }
}

/// Reads a reference for one thread.
pub(crate) struct Reader<'a> {
    reference: &'a Reference,
    /// The last block that had to be expanded, and its number.
    held: Option<(usize, Arc<Block>)>,
}

impl Reader<'_> {
    /// The block of step `m`, its number, and the step's place in it.
    #[inline]
    fn find(&mut self, m: usize) -> (&Block, usize, usize) {
        let blocks = &self.reference.orbit.blocks;
        let index = m.saturating_sub(1) / BLOCK;
        let block = blocks.whole(index).unwrap_or_else(|| {
            self.held.take_if(|(held, _)| *held != index);
            &self
                .held
                .get_or_insert_with(|| (index, blocks.expanded(index)))
                .1
        });
        (block, index, m - index * BLOCK)
    }

    /// Z from step `m` on, for at least one step and at most `most`. Tiny values read as zero.
    #[inline]
    pub fn values(&mut self, m: usize, most: usize) -> &[[f64; 2]] {
        let (block, _, place) = self.find(m);
        let values = block.values_from(place);
        &values[..most.min(values.len())]
    }

    #[inline]
    pub fn wide(&mut self, m: usize) -> Wide {
        let (block, _, place) = self.find(m);
        block.wide(place)
    }

    /// The longest skip from step `m` that is valid for |δ| ≤ `size`, its length, which is at most
    /// `most`, and how it must be applied.
    #[inline]
    pub fn longest_skip(
        &mut self,
        m: usize,
        size: Wide,
        most: usize,
    ) -> Option<(&Skip, usize, Fit)> {
        let tolerance = self.reference.tolerance?;
        let (skip, length) = self.longest(m, most, |skip| skip.fit(size, tolerance).is_some())?;
        Some((skip, length, skip.fit(size, tolerance)?))
    }

    #[inline]
    fn longest(
        &mut self,
        m: usize,
        most: usize,
        is_valid: impl Fn(&Skip) -> bool + Copy,
    ) -> Option<(&Skip, usize)> {
        let blocks = &self.reference.orbit.blocks;
        if m % SHORTEST_SKIP != 1 || most < SHORTEST_SKIP {
            return None;
        }
        if m % BLOCK == 1
            && let Some((skip, units)) =
                blocks.long_skips.longest(m / BLOCK, most / BLOCK, is_valid)
        {
            return Some((skip, units * BLOCK));
        }
        let (block, index, place) = self.find(m);
        let (skip, units) = block.skips(index, &blocks.setting).longest(
            place / SHORTEST_SKIP,
            most / SHORTEST_SKIP,
            is_valid,
        )?;
        Some((skip, units * SHORTEST_SKIP))
    }

    /// The skip of `length` steps from step `m`, and the |δ| below which it is valid. The length is a
    /// power of two that divides m − 1.
    pub fn skip(&mut self, m: usize, length: usize) -> Option<(Skip, Wide)> {
        let tolerance = self
            .reference
            .tolerance
            .filter(|_| m + length <= self.reference.end)?;
        let blocks = &self.reference.orbit.blocks;
        let skip = if length >= BLOCK {
            blocks.long_skips.levels[(length / BLOCK).ilog2() as usize][m / length]
        } else {
            let (block, index, place) = self.find(m);
            block.skips(index, &blocks.setting).levels[(length / SHORTEST_SKIP).ilog2() as usize]
                [place / length]
        };
        Some((skip, skip.radius(tolerance)))
    }

    /// The |δ| below which a pixel may take a `skip` by its series, to land at step `m`. The skip is
    /// linear below `linear_radius`.
    pub fn safe_series_radius(&mut self, skip: &Skip, linear_radius: Wide, m: usize) -> Wide {
        let Some(tolerance) = self.reference.tolerance else {
            return Wide::ZERO;
        };
        // A series lets δ grow to some hundredths of Z, so a pixel could escape unseen on the way. One that
        // lands inside the escape radius has not, provided that no escaped z can come back.
        let escape_radius = self.reference.orbit.seed.radius;
        let [cr, ci] = self.reference.constant();
        let can_come_back = libm::hypot(cr, ci) > escape_radius * (escape_radius - 1.0);
        let room = escape_radius - self.wide(m).abs().to_f64()[0];
        let lands_inside = if can_come_back || room <= 0.0 || skip.a.is_zero() {
            Wide::ZERO
        } else {
            Wide::real(room / 2.0) / skip.a.abs()
        };
        let hides_no_escape = if lands_inside.is_below(linear_radius) {
            linear_radius
        } else {
            lands_inside
        };
        let accurate = skip.series_radius(tolerance);
        if accurate.is_below(hides_no_escape) {
            accurate
        } else {
            hides_no_escape
        }
    }
}
