//! Real 2×2 matrices of any size, for derivatives that are no complex numbers.

use super::Wide;

/// The map v ↦ `turning`·v + `mirroring`·v̄. Every linear map of the plane has this form.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Linear {
    pub turning: Wide,
    pub mirroring: Wide,
}

fn conjugate(value: Wide) -> Wide {
    Wide {
        im: -value.im,
        ..value
    }
}

impl Linear {
    pub const IDENTITY: Self = Self {
        turning: Wide::ONE,
        mirroring: Wide::ZERO,
    };

    /// The matrix with these rows, times 2^`exponent`.
    #[inline]
    pub fn of_rows([[a, b], [c, d]]: [[f64; 2]; 2], exponent: i64) -> Self {
        Self {
            turning: Wide::new(a + d, c - b, exponent - 1),
            mirroring: Wide::new(a - d, c + b, exponent - 1),
        }
    }

    /// Rows with entries below 4, and their exponent.
    pub fn rows(self) -> ([[f64; 2]; 2], i64) {
        let exponent = self.turning.exponent.max(self.mirroring.exponent);
        let [p, q] = self.turning.in_units(exponent);
        let [r, s] = self.mirroring.in_units(exponent);
        ([[p + r, s - q], [q + s, p - r]], exponent)
    }

    #[inline]
    pub fn at(self, v: Wide) -> Wide {
        self.turning * v + self.mirroring * conjugate(v)
    }

    /// This map of the result of `first`.
    #[inline]
    pub fn after(self, first: Self) -> Self {
        Self {
            turning: self.turning * first.turning + self.mirroring * conjugate(first.mirroring),
            mirroring: self.turning * first.mirroring + self.mirroring * conjugate(first.turning),
        }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self {
            turning: self.turning + other.turning,
            mirroring: self.mirroring + other.mirroring,
        }
    }

    /// The most that it lengthens a vector.
    #[inline]
    pub fn norm(self) -> Wide {
        self.turning.abs() + self.mirroring.abs()
    }

    /// The least.
    #[inline]
    pub fn least_gain(self) -> Wide {
        (self.turning.abs() + -self.mirroring.abs()).abs()
    }

    pub fn inverse(self) -> Self {
        let determinant = self.norm() * (self.turning.abs() + -self.mirroring.abs());
        Self {
            turning: conjugate(self.turning) / determinant,
            mirroring: -self.mirroring / determinant,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn maps_behave_as_their_matrices() {
        let shear = Linear::of_rows([[1.0, 3.0], [0.0, 2.0]], -5000);
        let swap = Linear::of_rows([[0.0, 1.0], [1.0, 0.0]], 5000);
        assert_eq!(
            shear.after(swap).at(Wide::new(1.0, 10.0, 0)).to_f64(),
            [13.0, 2.0]
        );
        let (rows, exponent) = shear.inverse().after(shear).rows();
        let entries = rows
            .as_flattened()
            .iter()
            .map(|entry| entry * 2_f64.powi(exponent as i32));
        assert!(
            entries
                .zip([1.0, 0.0, 0.0, 1.0])
                .all(|(found, expected)| (found - expected).abs() < 1e-14)
        );
        assert!(((shear.norm() * shear.least_gain()).in_units(-10_000)[0] - 2.0).abs() < 1e-14);
    }
}
