//! Near a minibrot, the Mandelbrot set is the Mandelbrot set again.
//!
//! From a z near zero, one period of the orbit gives z ← Z_p + A·z² + D·δc. With w = A·z that is
//! w ← w² + c′, where c′ = A·Z_p + A·D·δc: the plain loop, at a whole period for each *turn*. Pixels run
//! it until w is past [`Renormalized::RADIUS`], and go on from z = w / A. So the orbit needs only one
//! period, however many turns the pixels take. The view of c′ has a reference of its own.

use super::{
    Big, Orbit,
    orbit::{End, GUARD_BITS, Goal, Seed},
    reference::{Extent, Reference, Workshop},
    walker::Walker,
};
use crate::{
    control::lock,
    error::Result,
    number::{Decimal, Wide, exp2i, times},
    scene::Point,
};
use serde::{Deserialize, Serialize};
use std::{f64::consts::LOG10_2, sync::Arc};

/// No turn moves a pixel by more than this.
const ERROR_IN_PIXELS: f64 = 1.0 / 1024.0;
/// Further from the minibrot than this many times its size, pixels leave at once.
const FARTHEST: f64 = 1024.0;
/// w is handed on in `f32`. That moves a pixel by 2⁻²⁴ of its distance from the minibrot's set, which
/// must be at most this many pixels, or a few times the view's radius.
const MOST_PIXELS_AWAY: f64 = 4096.0;
/// Each step rounds A by less than this share of it.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A centre this near the nucleus is far inside the cardioid, so its last bits cannot matter.
const WELL_INSIDE: f64 = 0.125;

/// A step at which the orbit passes so near zero that its centre must be at a minibrot.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Dip {
    pub period: usize,
    z: Wide,
    a: Wide,
    d: Wide,
    /// One turn is off by less than this share, for each unit of |w|², and of |c′ − A·Z_p|.
    error_by_w: Wide,
    error_by_c: Wide,
}

impl Dip {
    /// Each step drops δ², which is |δ / 2Z| of its result. `bends` are the sums of those shares on the
    /// way, for z² = 1 and for δc = 1.
    pub fn at(walker: &Walker, bends: [Wide; 2]) -> Option<Self> {
        let Walker {
            value: z,
            by_start: a,
            by_point: d,
            n,
            ..
        } = *walker;
        let dip = Self {
            period: n as usize,
            z,
            a,
            d,
            error_by_w: bends[0] / (a * a).abs(),
            error_by_c: bends[1] / (a * d).abs(),
        };
        let is_useful = n > 1
            && (a * z).abs().to_f64()[0] <= FARTHEST
            && dip.holds_to_the_radius(0.0, MOST_PIXELS_AWAY);
        is_useful.then_some(dip)
    }

    fn error(&self, w: f64, reach: f64) -> Wide {
        self.error_by_w * Wide::real(w * w) + self.error_by_c * Wide::real(reach)
    }

    fn holds_to_the_radius(&self, reach: f64, pixels_away: f64) -> bool {
        self.error(Renormalized::RADIUS, reach)
            .is_below(Wide::real(ERROR_IN_PIXELS / pixels_away))
    }

    /// Whether `f64` is too coarse for c′, in the finest view that the orbit can serve.
    fn needs_second_period(&self, bits: usize) -> bool {
        let size = (self.a * self.z).abs();
        let pixel = (self.a * self.d).abs().times_exp2(GUARD_BITS - bits as i64);
        let doubt = size * Wide::real(ROUNDING * self.period as f64);
        size.to_f64()[0] > WELL_INSIDE && (pixel * Wide::real(ERROR_IN_PIXELS)).is_below(doubt)
    }
}

#[derive(Debug)]
pub(crate) struct Renormalized {
    pub period: u64,
    /// z = w · this.
    pub to_z: Wide,
    /// A pixel's u in the inner view is its own times this.
    pub factor: [f64; 2],
    /// The most turns.
    pub limit: u64,
    pub inner: Arc<Reference>,
}

impl Renormalized {
    pub const RADIUS: f64 = 256.0;

    /// `None` if the view is too large for the dip, too deep, or too far from the minibrot's set.
    pub(super) fn new(
        orbit: &mut Arc<Orbit>,
        dip: Dip,
        view: Extent,
        workshop: Workshop<'_>,
    ) -> Result<Option<Self>> {
        let scale = dip.a * dip.d;
        let factor = [scale.re, scale.im];

        let inner_view = Extent {
            exponent: view.exponent + scale.exponent,
            radius: view.radius * libm::hypot(scale.re, scale.im),
            shift: times(view.shift, factor),
            limit: view.limit / dip.period as u64,
            renormalizes: true,
        };
        let pixel = Wide::ONE.times_exp2(inner_view.exponent);
        let reach = inner_view.farthest() * exp2i(inner_view.exponent.min(64));
        let pixels_away = MOST_PIXELS_AWAY.max(4.0 * inner_view.farthest());
        // While |w| ≤ 2, an error in w is one in c′. Past that it is a share of the distance to the set.
        let shift_of_c = dip.error(2.0, reach) * Wide::real(4.0 + reach);
        let is_accurate = shift_of_c.is_below(pixel * Wide::real(ERROR_IN_PIXELS))
            && dip.holds_to_the_radius(reach, pixels_away);
        if inner_view.limit < 2 || reach > FARTHEST || !is_accurate {
            return Ok(None);
        }

        let kept = lock(&orbit.inner).remove(&dip.period);
        let Some(mut inner_orbit) = kept.map_or_else(
            || Self::inner_orbit(orbit, dip, workshop),
            |kept| Ok(Some(kept)),
        )?
        else {
            return Ok(None);
        };
        let inner = Reference::fit(&mut inner_orbit, inner_view, workshop);
        lock(&orbit.inner).insert(dip.period, Arc::clone(&inner_orbit));
        let inner = inner?;

        let notes = &inner_orbit.notes;
        let has_escaped =
            notes.end == Some(End::Escaped) && inner.end() == inner_orbit.blocks.len();
        let distance = (notes.walker.value / notes.walker.by_point).abs();
        if has_escaped && (pixel * Wide::real(pixels_away)).is_below(distance) {
            return Ok(None);
        }
        Ok(Some(Self {
            period: dip.period as u64,
            to_z: Wide::ONE / dip.a,
            factor,
            limit: inner_view.limit,
            inner: Arc::new(inner),
        }))
    }

    fn inner_orbit(
        orbit: &mut Arc<Orbit>,
        dip: Dip,
        workshop: Workshop<'_>,
    ) -> Result<Option<Arc<Orbit>>> {
        let bits = (orbit.seed.bits as i64 - (dip.a * dip.d).exponent).max(GUARD_BITS);
        let center = if dip.needs_second_period(orbit.seed.bits) {
            let goal = Goal {
                steps: 2 * dip.period as u64,
                view_radius: Wide::ZERO,
            };
            while orbit.end_for(goal).is_none() {
                workshop.grow(orbit, goal)?;
            }
            exact_center(orbit, dip.period)
                .map(|center| center.to_point((-bits as f64 * LOG10_2).floor() as i64))
        } else {
            let [re, im] = (dip.a * dip.z).to_f64().map(Decimal::from_f64);
            Some(Point { re, im })
        };
        let seed = |center: Point| Seed {
            center,
            radius: Self::RADIUS,
            bits: bits as usize,
            ..orbit.seed.clone()
        };
        Ok(center.map(|center| Arc::new(Orbit::new(seed(center)))))
    }
}

/// Z_2p = Z_p + A·Z_p², so c′ = Z_2p / Z_p − 1, in as many bits as the orbit has.
fn exact_center(orbit: &Orbit, period: usize) -> Option<Big> {
    let at = |step: usize| {
        let (_, digits) = orbit.notes.exact.iter().find(|(m, _)| *m == step)?;
        Some(orbit.seed.base().big(digits))
    };
    let first = at(period)?;
    at(2 * period)?.minus(&first).over(&first)
}
