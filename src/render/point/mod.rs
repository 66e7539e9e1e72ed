//! One point's orbit, step by step, in any arithmetic.

use super::coordinates::quantize;
use crate::{
    control::Control,
    cpu::scalar::{f32_step, f64_step, fixed_step, is_fused},
    deep::Big,
    error::Result,
    field::{FAR, MEMBER},
    number::Wide,
    scene::{Point, Precision, Scene},
};

/// The limit for `auto`. Most members are known for what they are long before it.
const AUTO_LIMIT: u32 = 10_000_000;
/// A chaotic orbit loses bits at every step, so no precision is enough for it. This many more
/// than its coordinates have is where raising the precision stops.
const MOST_EXTRA_BITS: usize = 1 << 12;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fate {
    pub count: u32,
    /// z at the escape or at the limit.
    pub last: [f64; 2],
    /// The period of the cycle that a member has settled on.
    pub period: Option<u32>,
    pub precision: Precision,
    pub limit: u32,
    /// z₁ and on, as many as were asked for.
    pub orbit: Vec<[f64; 2]>,
    /// The greatest |dz/dz₁| on the way, as a power of two: how many bits rounding may have spoilt.
    lost_bits: i64,
}

/// Follows `point` under the scene's formula, and lists up to `listed` steps. `auto` iterates in
/// big numbers, with as many bits as the orbit turns out to need.
pub(crate) fn follow(scene: &Scene, point: &Point, listed: usize, control: &Control) -> Result<Fate> {
    scene.validate()?;
    let precision = scene.precision.unwrap_or(Precision::Deep);
    let walk = Walk { limit: scene.iterations.unwrap_or(AUTO_LIMIT), listed, precision, control };
    let (c, radius, fused) =
        (scene.julia.as_ref().unwrap_or(point), scene.escape_radius, is_fused(fearless_simd::Level::new()));
    let floats = |point: &Point| point.to_f64().map(|part| part.clamp(-FAR, FAR));
    let wide = |[re, im]: [f64; 2]| Wide::new(re, im, 0);
    let near = |tolerance: f64| move |a: [f64; 2], b: [f64; 2]| libm::hypot(a[0] - b[0], a[1] - b[1]) < tolerance;
    if let Some(bits) = precision.fraction_bits() {
        let [z, c] = [point, c].map(|point| quantize(point, bits).map(|part| part as i32));
        return walk.run(
            z,
            |&z| fixed_step(z, c, bits),
            |z| wide(z.map(f64::from)).times_exp2(-i64::from(bits)),
            |a, b| a == b,
        );
    }
    if precision == Precision::F32 {
        let [z, c] = [point, c].map(|point| floats(point).map(|part| part as f32));
        let step = |&z: &[f32; 2]| f32_step(z, c, (radius * radius) as f32, fused);
        return walk.run(z, step, |z| wide(z.map(f64::from)), |a, b| near(1e-6)(a.map(f64::from), b.map(f64::from)));
    }
    if precision == Precision::F64 {
        let c = floats(c);
        return walk.run(
            floats(point),
            |&z| f64_step(z, c, radius * radius, fused),
            |&z| wide(z),
            |&a, &b| near(1e-12)(a, b),
        );
    }
    let given = [&point.re, &point.im, &c.re, &c.im].map(|part| part.fraction_bits()).into_iter().max().unwrap_or(0);
    // Twice the given bits tell |z|² from the radius squared.
    let mut bits = 2 * given + 128;
    loop {
        let constant = Big::new(c, bits);
        let step = |z: &Big| {
            (z.to_wide().abs().to_f64()[0] < 0.999 * radius || z.norm_past(radius).re <= 0.0)
                .then(|| z.square_add(&constant))
        };
        let is_near = |a: &Big, b: &Big| a.minus(b).to_wide().exponent < -(given as i64 + 32);
        let fate = walk.run(Big::new(point, bits), step, Big::to_wide, is_near)?;
        if fate.lost_bits + 64 < bits as i64 || fate.count == MEMBER || bits > 2 * given + MOST_EXTRA_BITS {
            return Ok(fate);
        }
        bits *= 2;
    }
}

struct Walk<'a> {
    limit: u32,
    listed: usize,
    precision: Precision,
    control: &'a Control,
}

impl Walk<'_> {
    fn run<Z: Clone + PartialEq>(
        &self,
        mut z: Z,
        step: impl Fn(&Z) -> Option<Z>,
        value: impl Fn(&Z) -> Wide,
        is_near: impl Fn(&Z, &Z) -> bool,
    ) -> Result<Fate> {
        let (precision, limit) = (self.precision, self.limit);
        let mut fate =
            Fate { count: MEMBER, last: [0.0; 2], period: None, precision, limit, orbit: Vec::new(), lost_bits: 0 };
        let (mut n, mut saved, mut saved_at, mut derivative) = (1, z.clone(), 1, Wide::ONE);
        self.control.begin("iterating", limit.into());
        loop {
            let now = value(&z);
            fate.last = now.to_f64();
            if fate.orbit.len() < self.listed {
                fate.orbit.push(fate.last);
            }
            let Some(next) = step(&z) else { return Ok(Fate { count: n, ..fate }) };
            if n == limit {
                break;
            }
            derivative = now.times_exp2(1) * derivative + Wide::ONE;
            fate.lost_bits = fate.lost_bits.max(derivative.exponent);
            (z, n) = (next, n + 1);
            if z == saved && fate.orbit.len() >= self.listed {
                // An exact cycle: all its whole turns can be left out.
                n = limit - (limit - n) % (n - saved_at);
            }
            if n / 2 >= saved_at || z == saved {
                (saved, saved_at) = (z.clone(), n);
            }
            if n % 256 == 0 {
                self.control.check()?;
                self.control.advance(256);
            }
        }
        let mut later = z.clone();
        for period in 1..=limit.min(1 << 21) {
            self.control.check()?;
            let Some(next) = step(&later) else { break };
            later = next;
            if is_near(&later, &z) {
                return Ok(Fate { period: Some(period), ..fate });
            }
        }
        Ok(fate)
    }
}
