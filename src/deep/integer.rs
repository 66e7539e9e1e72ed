//! A reference in integers, for `--precision integer`. Both devices read these very numbers.

use super::{Reference, SHORTEST_SKIP};
use crate::{
    control::{Control, Reuse},
    error::{Result, bad_input},
    memory,
    number::{Scaled, Wide},
};
use rayon::prelude::*;

/// With a longer orbit, a skip could carry a count past 32 bits.
const LONGEST_ORBIT: usize = 1 << 28;
/// Steps that one thread converts at a time.
const CHUNK: usize = 1 << 14;

#[derive(Debug, Clone, Copy)]
pub(crate) struct IntegerStep {
    pub z: Scaled,
    /// The `highest_exponent` of the shortest skip from here.
    pub skips_up_to: i32,
}

/// δ ← `a`·δ + `b`·δc
#[derive(Debug, Clone, Copy)]
pub(crate) struct IntegerSkip {
    pub a: Scaled,
    pub b: Scaled,
    /// It is valid for a δ with at most this exponent.
    pub highest_exponent: i32,
}

impl IntegerSkip {
    pub const NEVER: Self = Self {
        a: Scaled::ZERO,
        b: Scaled::ZERO,
        highest_exponent: i32::MIN,
    };
}

/// An escape radius squared: `mantissa` · 2^`exponent`, with 31 bits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bound {
    pub mantissa: i32,
    pub exponent: i32,
}

impl Bound {
    pub fn of(radius: f64) -> Self {
        let square = Wide::real(radius * radius);
        Self {
            mantissa: (square.re * f64::from(1 << 30)) as i32,
            exponent: square.exponent as i32 - 30,
        }
    }
}

#[derive(Debug)]
pub(crate) struct IntegerReference {
    /// From m = 0.
    pub steps: Vec<IntegerStep>,
    /// Level k has the skips of 8·2^k steps, from 1 + each multiple of that.
    levels: Vec<Vec<IntegerSkip>>,
    pub start: u32,
    pub critical_end: u32,
    /// A point's whole numbers are in units of 2^this.
    pub exponent: i32,
    /// Beside c = −2: by how much the centre's |c|² is past the radius squared.
    pub tip: Option<Scaled>,
}

impl IntegerReference {
    /// A unit of u is 2^`point_bits` in a point's whole numbers.
    pub fn new(
        reference: &Reference,
        point_bits: i32,
        tip: Option<Wide>,
        control: &Control,
    ) -> Result<Self> {
        let end = reference.end();
        if end > LONGEST_ORBIT {
            return Err(bad_input!(
                "precision integer takes a reference orbit of at most {LONGEST_ORBIT} steps; use --precision deep"
            ));
        }
        let bytes = size_of::<IntegerStep>() + 2 * size_of::<IntegerSkip>() / SHORTEST_SKIP;
        memory::require(
            (end * bytes) as u64,
            "the reference orbit in integers",
            "use --precision deep",
        )?;
        control.begin_reusable("skip table", Reuse::Never, 0);

        let level = |length: usize| {
            let mut skips = vec![IntegerSkip::NEVER; (end - 1) / length];
            let chunk = CHUNK.div_ceil(length);
            skips
                .par_chunks_mut(chunk)
                .enumerate()
                .try_for_each(|(index, skips)| {
                    let mut reader = reference.reader();
                    for (number, converted) in (index * chunk..).zip(skips) {
                        let found = reader
                            .skip(1 + number * length, length)
                            .filter(|(_, radius)| !radius.is_zero());
                        *converted =
                            found.map_or(IntegerSkip::NEVER, |(skip, radius)| IntegerSkip {
                                a: Scaled::of(skip.a),
                                b: Scaled::of(skip.b),
                                // Both parts of δ may be at their largest.
                                highest_exponent: Scaled::of(
                                    radius * Wide::real(std::f64::consts::FRAC_1_SQRT_2),
                                )
                                .exponent
                                    - 1,
                            });
                    }
                    control.check()
                })?;
            Ok(skips)
        };
        let lengths = (0..)
            .map(|level| SHORTEST_SKIP << level)
            .take_while(|&length| length < end && reference.has_skips());
        let levels: Vec<Vec<IntegerSkip>> = lengths.map(level).collect::<Result<_>>()?;

        let mut steps = vec![
            IntegerStep {
                z: Scaled::ZERO,
                skips_up_to: i32::MIN
            };
            end + 1
        ];
        steps
            .par_chunks_mut(CHUNK)
            .enumerate()
            .try_for_each(|(index, steps)| {
                let mut reader = reference.reader();
                (index * CHUNK..)
                    .zip(steps)
                    .for_each(|(m, step)| step.z = Scaled::of(reader.wide(m)));
                control.check()
            })?;
        for (step, skip) in steps[1..]
            .iter_mut()
            .step_by(SHORTEST_SKIP)
            .zip(levels.first().into_iter().flatten())
        {
            step.skips_up_to = skip.highest_exponent;
        }
        Ok(Self {
            steps,
            levels,
            start: reference.start() as u32,
            critical_end: reference.end_after(0) as u32,
            exponent: reference.exponent as i32 - point_bits,
            tip: tip.map(Scaled::of),
        })
    }

    pub fn end(&self) -> u32 {
        self.steps.len() as u32 - 1
    }

    /// The step at which a pixel now at step `m` must rebase.
    #[inline]
    pub fn end_after(&self, m: u32) -> u32 {
        if m <= self.critical_end {
            self.critical_end
        } else {
            self.end()
        }
    }

    /// The skips from step `m` and their lengths, the shortest first.
    #[inline]
    pub fn skips_from(&self, m: u32) -> impl Iterator<Item = (&IntegerSkip, u32)> {
        let before = m.wrapping_sub(1);
        (0..)
            .zip(&self.levels)
            .map_while(move |(level, skips): (u32, _)| {
                let length = (SHORTEST_SKIP as u32) << level;
                let skip = skips
                    .get((before / length) as usize)
                    .filter(|_| before.is_multiple_of(length))?;
                Some((skip, length))
            })
    }
}
