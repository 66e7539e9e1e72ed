//! The rule of `--precision integer` for one pixel, as `docs/numerics.md` gives it.

use crate::{
    deep::{Bound, IntegerReference, IntegerSkip},
    number::{MANTISSA_BITS, Scaled, whole_log2},
};

/// A pixel rebases when this many bits of δ have cancelled.
pub(crate) const CANCELLED_BITS: i32 = 4;
/// It also does when δ is larger than Z, and its exponent is below this. It can then skip far.
pub(crate) const DIP_SCALE: i32 = -12 - MANTISSA_BITS;
/// Smoothing goes on while z's exponent is below this, which is until |z| is 64.
pub(crate) const LARGE_SCALE: i32 = 7 - MANTISSA_BITS;
/// The bits of a fraction after its point.
pub(crate) const FRACTION_PLACES: i32 = 16;

/// Z and δ with one exponent, which leaves room for 2Z + δ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Aligned {
    reference: Scaled,
    delta: Scaled,
    pub z: Scaled,
    is_at_dip: bool,
}

impl Aligned {
    #[inline(always)]
    pub fn new(reference: Scaled, delta: Scaled) -> Self {
        Self::below(
            (reference.exponent + 1).max(delta.exponent),
            reference,
            delta,
        )
    }

    /// The same for a δ whose exponent is at most Z's. Any other gives a meaningless result.
    #[inline(always)]
    pub fn beside_larger(reference: Scaled, delta: Scaled) -> Self {
        Self::below(reference.exponent + 1, reference, delta)
    }

    #[inline(always)]
    fn below(exponent: i32, reference: Scaled, delta: Scaled) -> Self {
        let [aligned_reference, aligned_delta] = [reference.below(exponent), delta.below(exponent)];
        Self {
            reference: aligned_reference,
            delta: aligned_delta,
            z: aligned_reference.beside(aligned_delta),
            is_at_dip: (reference.exponent < delta.exponent) & (delta.exponent < DIP_SCALE),
        }
    }

    #[inline(always)]
    pub fn is_past(&self, bound: Bound) -> bool {
        let bits = 2 * self.z.exponent + MANTISSA_BITS - bound.exponent;
        (bits >= 0) & (self.z.norm() > bound.mantissa >> bits.clamp(0, 31))
    }

    #[inline(always)]
    pub fn wants_rebase(&self) -> bool {
        (self.z.size() < self.delta.size() >> CANCELLED_BITS) | self.is_at_dip
    }

    /// 2Z + δ
    #[inline(always)]
    fn slope(&self) -> Scaled {
        self.z.beside(self.reference)
    }

    /// The next δ.
    #[inline(always)]
    pub fn step(&self, delta: Scaled, delta_c: Scaled) -> Scaled {
        self.slope().times(delta).plus(delta_c)
    }
}

#[inline(always)]
pub(super) fn skipped(skip: &IntegerSkip, delta: Scaled, delta_c: Scaled) -> Scaled {
    skip.a.times(delta).plus(skip.b.times(delta_c))
}

/// A pixel's first δ, its δc, and its whole c.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pixel {
    pub offset: Scaled,
    pub delta_c: Scaled,
    pub c: Scaled,
}

impl Pixel {
    #[inline(always)]
    pub fn new(reference: &IntegerReference, is_julia: bool, [x, y]: [f64; 2]) -> Self {
        let offset = Scaled {
            x: x as i32,
            y: y as i32,
            exponent: reference.exponent,
        }
        .normal();
        let delta_c = if is_julia { Scaled::ZERO } else { offset };
        Self {
            offset,
            delta_c,
            c: reference.steps[1].z.plus(delta_c),
        }
    }

    /// The cardioid and bulb tests, in units of 2⁻¹³ and with a margin of 2⁻⁸.
    #[inline(always)]
    pub fn is_well_inside(&self) -> bool {
        const MARGIN: i32 = 1 << 18;
        if self.c.exponent > 1 - MANTISSA_BITS {
            return false;
        }
        let [x, y] = [self.c.x, self.c.y].map(|part| part >> (-13 - self.c.exponent).min(31));
        let q = (((x - 2048) * (x - 2048) + y * y) >> 13).min(1 << 15);
        let cardioid = q * (q + x - 2048) - ((y * y) >> 2);
        let bulb = (x + 8192) * (x + 8192) + y * y - (1 << 22);
        cardioid.min(bulb) < -MARGIN
    }

    /// Whether |c| is past the radius, by less than the escape test could show.
    pub fn is_past_the_tip(&self, reference: &IntegerReference) -> bool {
        reference.tip.is_some_and(|excess| {
            let slope = Aligned::new(reference.steps[1].z, self.offset).slope();
            let growth = Scaled {
                y: -slope.y,
                ..slope
            }
            .times(self.offset);
            Scaled { y: 0, ..growth }.plus(excess).x > 0
        })
    }
}

/// One step of smoothing, unless z is large already. Gives whether it took one.
#[inline(always)]
pub(super) fn carry_on(z: Scaled, c: Scaled) -> (Scaled, bool) {
    let next = z.times(z).plus(c);
    let is_small = z.exponent < LARGE_SCALE;
    (choose(is_small, next, z), is_small)
}

#[inline(always)]
pub(super) fn choose(is_first: bool, first: Scaled, second: Scaled) -> Scaled {
    let choose = |first: i32, second: i32| if is_first { first } else { second };
    Scaled {
        x: choose(first.x, second.x),
        y: choose(first.y, second.y),
        exponent: choose(first.exponent, second.exponent),
    }
}

/// 2 − log₂ log₂ |z|², in units of 2⁻¹⁶.
#[inline(always)]
pub(super) fn last_share(z: Scaled) -> i32 {
    let log_norm =
        whole_log2(z.norm().max(1)) + ((2 * z.exponent + MANTISSA_BITS).clamp(-30, 1000) << 20);
    (22 << FRACTION_PLACES) - (whole_log2(log_norm.max(1 << 20)) >> 4)
}

/// `steps` + `share` / 2¹⁶, cut to the bits that `f32` holds exactly.
#[inline(always)]
pub(super) fn fraction(steps: u32, share: i32) -> f32 {
    let steps = steps.min(1 << 22) as i32;
    let places = FRACTION_PLACES.min((steps + 16).leading_zeros() as i32 - 8);
    let whole = (steps << places) + (share >> (FRACTION_PLACES - places));
    whole as f32 * f32::from_bits(((127 - places) as u32) << 23)
}

/// The plain definition: a pixel's count, which is zero for a member, and its fraction.
#[cfg(test)]
pub(crate) fn follow(
    task: &crate::field::Task,
    reference: &IntegerReference,
    point: [f64; 2],
) -> (u32, f32) {
    let pixel = Pixel::new(reference, task.julia.is_some(), point);
    if task.shortcuts && task.julia.is_none() && pixel.is_well_inside() {
        return (0, 0.0);
    }
    let is_outside = pixel.is_past_the_tip(reference);
    let bound = Bound::of(if is_outside {
        crate::pipeline::Tip::RADIUS
    } else {
        task.radius
    });
    let mut delta = pixel.offset;
    let mut m = reference.start;
    let mut n = 1;
    while u64::from(n) <= task.limit {
        let valid = reference
            .skips_from(m)
            .take_while(|(skip, _)| delta.exponent <= skip.highest_exponent);
        if let Some((skip, length)) = valid.last() {
            delta = skipped(skip, delta, pixel.delta_c);
            m += length;
            n += length;
            continue;
        }
        let mut aligned = Aligned::new(reference.steps[m as usize].z, delta);
        if aligned.is_past(bound) {
            let mut z = aligned.z.normal();
            let mut steps = if is_outside { n - 1 } else { 0 };
            for _ in 0..crate::cpu::smooth::MOST_STEPS {
                let (next, has_stepped) = carry_on(z, pixel.c);
                z = next;
                steps += u32::from(has_stepped);
            }
            return (
                if is_outside { 1 } else { n },
                fraction(steps, last_share(z)),
            );
        }
        if aligned.wants_rebase() || m == reference.end_after(m) {
            delta = aligned.z.normal();
            m = 0;
            aligned = Aligned::new(Scaled::ZERO, delta);
        }
        delta = aligned.step(delta, pixel.delta_c);
        m += 1;
        n += 1;
    }
    (is_outside.into(), 0.0)
}
