//! The reference's iteration at everyday depths. It allocates nothing and leaves out the low half
//! of every product, which makes it about three times as fast as general big numbers.

use crate::number::Wide;
use dashu_int::{IBig, Sign, ops::UnsignedAbs};

/// Past this many limbs, dashu's subquadratic products are faster.
const MOST_LIMBS: usize = 160;

/// A sign and a magnitude, lowest limb first. The last limb is the whole part.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Real {
    is_negative: bool,
    limbs: Vec<u64>,
}

impl Real {
    /// `None` if the whole part is too large to square.
    fn new(value: &IBig, len: usize) -> Option<Self> {
        let mut bytes = value.unsigned_abs().to_le_bytes().into_vec();
        if bytes.len() > 8 * len - 5 {
            return None;
        }
        bytes.resize(8 * len, 0);
        let limbs = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&limb| u64::from_le_bytes(limb))
            .collect();
        Some(Self {
            is_negative: value.sign() == Sign::Negative,
            limbs,
        })
    }

    fn add(&mut self, other: &Self) {
        if self.is_negative == other.is_negative {
            add(&mut self.limbs, &other.limbs);
        } else {
            self.is_negative ^= subtract(&mut self.limbs, &other.limbs);
        }
    }

    /// The top 128 bits as a float, and their power of two.
    fn leading(&self) -> (f64, i64) {
        let top = self
            .limbs
            .iter()
            .rposition(|&limb| limb != 0)
            .unwrap_or(0)
            .max(1);
        let size = self.limbs[top] as f64 * (u64::MAX as f64 + 1.0) + self.limbs[top - 1] as f64;
        (
            if self.is_negative { -size } else { size },
            64 * (top as i64 - self.limbs.len() as i64),
        )
    }
}

fn add(sum: &mut [u64], other: &[u64]) {
    let mut carry = false;
    for (limb, &other) in sum.iter_mut().zip(other) {
        (*limb, carry) = limb.carrying_add(other, carry);
    }
}

/// Leaves the magnitude of the difference, and says whether it was negative.
fn subtract(difference: &mut [u64], other: &[u64]) -> bool {
    let mut borrow = false;
    for (limb, &other) in difference.iter_mut().zip(other) {
        (*limb, borrow) = limb.borrowing_sub(other, borrow);
    }
    let mut carry = true;
    for limb in difference.iter_mut().filter(|_| borrow) {
        (*limb, carry) = (!*limb).overflowing_add(carry.into());
    }
    borrow
}

/// Column by column, from just below the last place. The result is at most `a.len()` units too small.
fn multiply(a: &[u64], b: &[u64], product: &mut [u64]) {
    let len = a.len();
    let column = |carried: u128, a: &[u64], b: &[u64]| {
        let (sum, overflows) =
            a.iter()
                .zip(b.iter().rev())
                .fold((carried, 0_u64), |(sum, overflows), (&a, &b)| {
                    let (sum, overflowed) = sum.overflowing_add(u128::from(a) * u128::from(b));
                    (sum, overflows + u64::from(overflowed))
                });
        (sum as u64, sum >> 64 | u128::from(overflows) << 64)
    };
    let (_, mut carried) = column(0, &a[..len - 1], &b[..len - 1]);
    for (first, limb) in product.iter_mut().enumerate() {
        (*limb, carried) = column(carried, &a[first..], &b[first..]);
    }
}

/// z, and the constant that each step adds.
#[derive(Debug, Clone)]
pub(super) struct Limbs {
    z: [Real; 2],
    c: [Real; 2],
    scratch: [Vec<u64>; 3],
}

impl Limbs {
    /// The parts of z and c are in units of 2^−`bits`, a multiple of 64. `None` if they do not fit.
    pub fn new(z: [&IBig; 2], c: [&IBig; 2], bits: usize) -> Option<Self> {
        let len = Some(bits / 64 + 1).filter(|&len| len <= MOST_LIMBS)?;
        let pair = |[re, im]: [&IBig; 2]| Some([Real::new(re, len)?, Real::new(im, len)?]);
        Some(Self {
            z: pair(z)?,
            c: pair(c)?,
            scratch: [(); 3].map(|()| vec![0; len]),
        })
    }

    pub fn step(&mut self) {
        let [re, im] = &mut self.z;
        let [sum, difference, product] = &mut self.scratch;
        sum.copy_from_slice(&re.limbs);
        add(sum, &im.limbs);
        difference.copy_from_slice(&re.limbs);
        im.is_negative ^= re.is_negative;
        re.is_negative = subtract(difference, &im.limbs);
        multiply(&re.limbs, &im.limbs, product);
        multiply(sum, difference, &mut re.limbs);
        im.limbs.copy_from_slice(product);
        add(&mut im.limbs, product);
        re.add(&self.c[0]);
        im.add(&self.c[1]);
    }

    pub fn to_wide(&self) -> Wide {
        let [(re, re_exponent), (im, im_exponent)] = [self.z[0].leading(), self.z[1].leading()];
        Wide::new(re, 0.0, re_exponent) + Wide::new(0.0, im, im_exponent)
    }
}

impl PartialEq for Limbs {
    fn eq(&self, other: &Self) -> bool {
        self.z == other.z
    }
}

#[cfg(test)]
mod tests {
    use super::super::Big;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
            #![proptest_config(seeded(200))]

            /// Thirty steps can magnify an error by 2^60 at the most, and small values show it in full.
            #[test]
            fn limbs_step_as_big_numbers_do(point in "-?[01]\\.[0-9]{1,200}(e-[0-9]{2})?,-?[01]\\.[0-9]{1,200}(e-[0-9]{2})?", limbs in 2..20_usize) {
                let c = Big::new(&point.parse().unwrap(), 64 * limbs);
    let mut z = c.clone();
    let mut quick = c.to_limbs(&c).unwrap();
                for _ in 0..30 {
    let expected = z.to_wide();
    let found = quick.to_wide();
                    prop_assert!((expected + -found).exponent <= (expected.exponent - 50).max(70 - 64 * limbs as i64));
                    if expected.exponent > 1 {
                        break;
                    }
                    z = z.square_add(&c);
                    quick.step();
                }
            }
        }
}
