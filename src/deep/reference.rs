//! An orbit fitted to one view: all that a perturbation kernel reads.

use super::{Orbit, Request, Skip, skip::SkipTable};
use crate::number::Wide;
use std::sync::Arc;

/// A skip may drop a term that moves a pixel by this share of its size, in each step.
const SKIP_ERROR_IN_PIXELS: f64 = 1.0 / 8192.0;

#[derive(Debug)]
pub(crate) struct Reference {
    orbit: Arc<Orbit>,
    end: usize,
    skips: SkipTable,
    /// δ₁ = u · 2^`exponent`.
    pub exponent: i64,
    /// The u of the view's centre.
    pub shift: [f64; 2],
}

impl Reference {
    /// `None` if the orbit does not serve this view.
    pub fn new(orbit: &Arc<Orbit>, request: &Request<'_>, shortcuts: bool) -> Option<Self> {
        let (shift, end) = orbit.fit(request)?;
        let exponent = request.viewport.exponent;
        let farthest = request.viewport.radius() + libm::hypot(shift[0], shift[1]);
        let reach = if request.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::new(farthest, 0.0, exponent)
        };
        let epsilon = Wide::real(SKIP_ERROR_IN_PIXELS / farthest.max(128.0));
        let step = |m: usize| {
            let z = orbit.wide(m);
            let size = z.abs();
            let is_barrier = Some(m) == orbit.critical_end || size.to_f64()[0] > request.radius;
            Skip {
                a: z.times_exp2(1),
                b: Wide::ONE,
                radius: if is_barrier {
                    Wide::ZERO
                } else {
                    epsilon * size
                },
            }
        };
        let skips = if shortcuts {
            SkipTable::build(end, reach, step)
        } else {
            SkipTable::default()
        };
        Some(Self {
            orbit: Arc::clone(orbit),
            end,
            skips,
            exponent,
            shift,
        })
    }

    /// The step at which pixels begin, with n = 1.
    pub fn start(&self) -> usize {
        self.orbit.start
    }

    /// The step at which a pixel now at step `m` must rebase.
    pub fn end_after(&self, m: usize) -> usize {
        self.orbit
            .critical_end
            .filter(|&end| m <= end)
            .unwrap_or(self.end)
    }

    /// Z as plain floats; tiny values read as zero.
    pub fn values(&self) -> &[[f64; 2]] {
        &self.orbit.values()[..=self.end]
    }

    #[inline]
    pub fn wide(&self, m: usize) -> Wide {
        self.orbit.wide(m)
    }

    pub fn skip_levels(&self) -> &[Vec<Skip>] {
        &self.skips.levels
    }

    /// The longest skip from step `m` that is valid for |δ| ≤ `size`, and its length.
    #[inline]
    pub fn longest_skip(&self, m: usize, size: Wide, most: usize) -> Option<(&Skip, usize)> {
        self.skips.longest(m, size, most)
    }
}
