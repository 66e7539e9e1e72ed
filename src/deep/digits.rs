//! The step z² + c in big numbers whose length may change from one step to the next.
//!
//! A number is a list of digits for its two parts, the whole part first. The others lie between minus and
//! plus half the base, so there are no signs to handle, and dropping digits rounds. A step allocates
//! nothing, and leaves out the low half of the square. Its result is the same on every machine.

use super::{
    Big,
    fourier::{COLUMN_BITS, Fourier},
};
use crate::number::{Wide, exp2i};
use dashu_int::IBig;
use fearless_simd::Level;

pub(super) type Digits = Vec<[i64; 2]>;

/// A column of up to 255 products of such digits fits an `i128`.
const WORD_DIGIT_BITS: u32 = 60;
/// From this many bits, the Fourier transform is faster than multiplying word by word.
const FOURIER_BITS: usize = 2000;
/// A whole part is cut off here. It has long escaped, and is never squared.
const LARGEST_WHOLE: i64 = 1 << WORD_DIGIT_BITS;

/// Takes steps with one constant.
#[derive(Debug)]
pub(super) struct Stepper {
    pub base: Base,
    c: Digits,
    fourier: Option<Fourier>,
}

/// The digits of the numbers that have at most some precision.
#[derive(Debug, Clone, Copy)]
pub(super) struct Base {
    digit_bits: u32,
    longest: usize,
}

impl Base {
    pub fn for_bits(bits: usize) -> Self {
        let len = |digit_bits: u32| bits.div_ceil(digit_bits as usize) + 1;

        let is_exact = |&digit_bits: &u32| {
            len(digit_bits) as f64 * exp2i(2 * i64::from(digit_bits) - 1)
                <= exp2i(COLUMN_BITS.into())
        };
        let for_fourier = (11..=20)
            .rev()
            .find(is_exact)
            .filter(|_| bits >= FOURIER_BITS);
        let digit_bits = for_fourier.unwrap_or(WORD_DIGIT_BITS);
        Self {
            digit_bits,
            longest: len(digit_bits),
        }
    }

    /// The bits after the point of the longest number.
    pub fn bits(self) -> usize {
        (self.longest - 1) * self.digit_bits as usize
    }

    /// The length of a number with at least `bits` bits after the point, or else the longest.
    #[inline]
    pub fn len_for(self, bits: u32) -> usize {
        (bits.div_ceil(self.digit_bits) as usize + 1).min(self.longest)
    }

    /// `value` has [`Self::bits`] bits.
    pub fn digits(self, value: &Big) -> Digits {
        let mut digits = vec![[0; 2]; self.longest];
        for (part, value) in value.parts().into_iter().enumerate() {
            self.spread(value, &mut digits, part);
        }
        let mut carry = [0; 2];
        for digit in digits[1..].iter_mut().rev() {
            *digit = self.settle(*digit, &mut carry);
        }
        digits[0] = [digits[0][0] + carry[0], digits[0][1] + carry[1]];
        digits
    }

    /// Cuts `value` in halves until each is one digit. All but the first come out positive.
    fn spread(self, value: &IBig, digits: &mut [[i64; 2]], part: usize) {
        if let [digit] = digits {
            let most = IBig::from(LARGEST_WHOLE);
            digit[part] = i64::try_from(value.clamp(&-&most, &most)).unwrap_or(0);
            return;
        }
        let (upper, lower) = digits.split_at_mut(digits.len() / 2);
        let shift = lower.len() * self.digit_bits as usize;
        let high = value >> shift;
        self.spread(&(value - (&high << shift)), lower, part);
        self.spread(&high, upper, part);
    }

    pub fn big(self, digits: &[[i64; 2]]) -> Big {
        let missing = (self.longest - digits.len()) * self.digit_bits as usize;
        Big::from_parts(
            [0, 1].map(|part| self.gather(digits, part) << missing),
            self.bits(),
        )
    }

    fn gather(self, digits: &[[i64; 2]], part: usize) -> IBig {
        if let [digit] = digits {
            return digit[part].into();
        }
        let (upper, lower) = digits.split_at(digits.len() / 2);
        (self.gather(upper, part) << (lower.len() * self.digit_bits as usize))
            + self.gather(lower, part)
    }

    /// The digit that a column leaves, given the carry from below, which it replaces with its own.
    #[inline(always)]
    fn settle(self, column: [i64; 2], carry: &mut [i64; 2]) -> [i64; 2] {
        [0, 1].map(|part| {
            let sum = column[part] + carry[part];
            carry[part] = (sum + (1 << (self.digit_bits - 1))) >> self.digit_bits;
            sum - (carry[part] << self.digit_bits)
        })
    }

    /// One part as a real number, however small it is beside the other.
    pub fn part(self, digits: &[[i64; 2]], part: usize) -> Wide {
        let first = digits
            .iter()
            .position(|digit| digit[part] != 0)
            .unwrap_or(0);
        let leading: [[i64; 2]; 6] =
            std::array::from_fn(|k| [digits.get(first + k).map_or(0, |digit| digit[part]), 0]);
        self.wide(&leading)
            .times_exp2(-(first as i64) * i64::from(self.digit_bits))
    }

    #[inline]
    pub fn wide(self, digits: &[[i64; 2]]) -> Wide {
        let Some(first) = digits.iter().position(|&digit| digit != [0; 2]) else {
            return Wide::ZERO;
        };
        let needed = if self.digit_bits == WORD_DIGIT_BITS {
            2
        } else {
            6
        };
        let step = exp2i(-i64::from(self.digit_bits));
        let leading = digits[first..].iter().take(needed).rev();
        let [re, im] = leading.fold([0.0; 2], |[re, im], digit| {
            [re * step + digit[0] as f64, im * step + digit[1] as f64]
        });
        Wide::new(re, im, -(first as i64) * i64::from(self.digit_bits))
    }
}

impl Stepper {
    pub fn new(level: Level, base: Base, c: &Big) -> Self {
        let c = base.digits(c);
        let fourier =
            (base.digit_bits != WORD_DIGIT_BITS).then(|| Fourier::new(level, base.digit_bits, &c));
        Self { base, c, fourier }
    }

    /// z ← z² + c, within as many last places as z has digits. |z| is below 2²².
    #[inline]
    pub fn step(&mut self, z: &mut [[i64; 2]]) {
        const LONGEST: usize = FOURIER_BITS / WORD_DIGIT_BITS as usize + 2;
        // A known length unrolls the loops, which halves the time of the shortest numbers.
        match (&mut self.fourier, z.len()) {
            (Some(fourier), _) => fourier.step(z),
            (_, 3) => self.step_by_words(z, &mut [[0; 3]; 3]),
            (_, 4) => self.step_by_words(z, &mut [[0; 3]; 4]),
            (_, 5) => self.step_by_words(z, &mut [[0; 3]; 5]),
            (_, 6) => self.step_by_words(z, &mut [[0; 3]; 6]),
            (_, 7) => self.step_by_words(z, &mut [[0; 3]; 7]),
            (_, 8) => self.step_by_words(z, &mut [[0; 3]; 8]),
            (_, 9) => self.step_by_words(z, &mut [[0; 3]; 9]),
            (_, 10) => self.step_by_words(z, &mut [[0; 3]; 10]),
            (_, 11) => self.step_by_words(z, &mut [[0; 3]; 11]),
            (_, len) => self.step_by_words(z, &mut [[0; 3]; LONGEST][..len]),
        }
    }

    /// With s = x + y, z² is x² − y² + i·(s² − x² − y²). A square takes half the products of a product.
    /// `triples` is room for the x, y and s of each digit.
    #[inline(always)]
    fn step_by_words(&self, z: &mut [[i64; 2]], triples: &mut [[i64; 3]]) {
        const HALF: i128 = 1 << (WORD_DIGIT_BITS - 1);
        let len = triples.len();
        let z = &mut z[..len];
        let c = &self.c[..len];
        for (triple, &[x, y]) in triples.iter_mut().zip(&*z) {
            *triple = [x, y, x + y];
        }
        // The sums of s may wrap, but what is left of them does not.
        let add_products = |sums: [i128; 3], a: &[i64; 3], b: &[i64; 3]| {
            [0, 1, 2].map(|k| sums[k].wrapping_add(i128::from(a[k]) * i128::from(b[k])))
        };
        let column = |digits: &[[i64; 3]]| {
            let (lower, upper) = digits.split_at(digits.len() / 2);
            let pairs = lower.iter().zip(upper.iter().rev());
            let mut sums = pairs
                .fold([0; 3], |sums, (a, b)| add_products(sums, a, b))
                .map(|sum| sum << 1);
            if digits.len() % 2 == 1 {
                sums = add_products(sums, &upper[0], &upper[0]);
            }
            [sums[0] - sums[1], sums[2].wrapping_sub(sums[0] + sums[1])]
        };
        let mut carry = column(&triples[1..]).map(|sum| sum >> WORD_DIGIT_BITS);
        for k in (1..len).rev() {
            let sums = column(&triples[..=k]);
            for part in 0..2 {
                let sum = sums[part] + carry[part] + i128::from(c[k][part]) + HALF;
                carry[part] = sum >> WORD_DIGIT_BITS;
                z[k][part] = ((sum & (2 * HALF - 1)) - HALF) as i64;
            }
        }
        let [x, y] = z[0];
        z[0] = [
            x * x - y * y + carry[0] as i64 + c[0][0],
            2 * x * y + carry[1] as i64 + c[0][1],
        ];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{levels, seeded};
    use proptest::prelude::*;

    /// Returns the result, which must be the same at every SIMD level.
    fn assert_steps_as_big_numbers_do(base: Base, z: &[[i64; 2]], c: &Big) -> Digits {
        let expected = base.big(z).square_add(c);
        let results: Vec<Digits> = levels()
            .into_iter()
            .map(|level| {
                let mut found = z.to_vec();
                Stepper::new(level, base, c).step(&mut found);
                found
            })
            .collect();
        assert!(results.iter().all(|found| *found == results[0]));
        let error = base.big(&results[0]).minus(&expected).to_wide();
        let in_last_places = error.times_exp2((z.len() as i64 - 1) * i64::from(base.digit_bits));
        assert!(
            in_last_places.abs().to_f64()[0] <= 2.0 * z.len() as f64,
            "{base:?}"
        );
        results[0].clone()
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn digits_step_as_big_numbers_do(
            point in "-?[01]\\.[0-9]{1,200}(e-[0-9]{2})?,-?[01]\\.[0-9]{1,200}(e-[0-9]{2})?",
            bits in prop_oneof![64..2000_usize, 7000..20_000_usize],
            share in 0.0..1.0_f64,
        ) {
            let base = Base::for_bits(bits);
            let c = Big::new(&point.parse().unwrap(), base.bits());
            let mut z = base.digits(&c);
            prop_assert_eq!(&base.big(&z), &c);
            for _ in 0..3 {
                let value = base.big(&z).to_wide();
                prop_assert!((base.wide(&z) + -value).exponent <= value.exponent - 51 || value.is_zero());
                z = assert_steps_as_big_numbers_do(base, &z, &c);
                z.truncate(2 + (share * z.len() as f64) as usize);
            }
        }
    }

    #[test]
    fn the_largest_digits_neither_overflow_nor_round_wrongly() {
        for bits in [
            FOURIER_BITS - 1,
            FOURIER_BITS,
            3_600,
            9_700,
            27_500,
            36_800,
            139_000,
            3_400_000,
        ] {
            let base = Base::for_bits(bits);
            let mut z = vec![[-1 << (base.digit_bits - 1); 2]; base.longest];
            z[0] = [2_000_000, -2_000_000];
            assert_steps_as_big_numbers_do(base, &z, &Big::integer(0, base.bits()));
        }
    }
}
