//! Where each pixel lies in the plane.

use super::{Framing, Point, Scene, Size};
use crate::number::{Decimal, Linear, Ratio, Wide, exp2i};
use std::f64::consts::LOG10_2;

/// A viewport keeps this many more of its centre's digits than its pixels can tell apart.
const SPARE_DIGITS: i64 = 1000;

/// Lengthens a view by `factor` along the axis at `degrees`, and shortens it across by as much.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stretch {
    pub factor: f64,
    pub degrees: f64,
}

impl Stretch {
    pub const NONE: Self = Self {
        factor: 1.0,
        degrees: 0.0,
    };
    /// A pixel's short side is its square below the long one, and `f64` must resolve it across the view.
    pub const MOST: f64 = 1e5;

    /// How much longer one side of a pixel is than the other.
    pub fn ratio(self) -> f64 {
        let longer = self.factor.max(1.0 / self.factor);
        longer * longer
    }

    fn matrix(self) -> [[f64; 2]; 2] {
        let (sin, cos) = sin_cos_degrees(self.degrees);
        let [along, across] = [self.factor, 1.0 / self.factor];
        let shear = sin * cos * (along - across);
        [
            [cos * cos * along + sin * sin * across, shear],
            [shear, sin * sin * along + cos * cos * across],
        ]
    }
}

impl std::fmt::Display for Stretch {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{},{}", self.factor, self.degrees)
    }
}

/// Maps an *offset*, in pixels right of and above the image's centre, to the plane:
/// point = `center` + u · 2^`exponent`, with u = `matrix` · offset. A pixel's shorter side is 1 to 2 units of u.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Viewport {
    pub center: Point,
    pub size: Size,
    pub exponent: i64,
    pub matrix: [[f64; 2]; 2],
    pub is_stretched: bool,
    /// The exact width and height of a pixel, before any stretch.
    pub pitch: [Ratio; 2],
}

impl Scene {
    /// The exact width and height of a pixel, before any stretch.
    pub(crate) fn pitch(&self) -> [Ratio; 2] {
        let [columns, rows] =
            [self.size.width, self.size.height].map(|side| Decimal::from(i64::from(side)));
        let ratio = |a: &Decimal, b: &Decimal| Ratio {
            numerator: a.leading(),
            denominator: b.leading(),
        };
        let fit = |width: &Decimal, height: &Decimal| {
            let is_wider =
                (&(&width.leading() * &rows) - &(&height.leading() * &columns)).is_positive();
            if is_wider {
                ratio(width, &columns)
            } else {
                ratio(height, &rows)
            }
        };
        let square = match &self.framing {
            Framing::Whole if self.julia.is_some() => fit(&4.into(), &3.into()),
            Framing::Whole if !self.has_plain_steps() => {
                fit(&Decimal::from_f64(3.75), &Decimal::from_f64(3.5))
            }
            Framing::Whole => fit(&3.into(), &Decimal::from_f64(2.5)),
            Framing::Zoom(zoom) => ratio(&4.into(), &(&zoom.leading() * &rows)),
            Framing::Span(width) => ratio(width, &columns),
            Framing::Fit { width, height } => fit(width, height),
            Framing::Bounds { width, height } => {
                return [ratio(width, &columns), ratio(height, &rows)];
            }
        };
        [square.clone(), square]
    }

    /// How much of the plane shows from side to side, before any stretch.
    pub(crate) fn width(&self) -> Wide {
        self.pitch()[0].to_wide() * Wide::real(self.size.width.into())
    }

    pub(crate) fn viewport(&self) -> Viewport {
        let pitch = self.pitch();
        let sides = [pitch[0].to_wide(), pitch[1].to_wide()];
        let coarser = sides[0].exponent.max(sides[1].exponent);
        // Bounds of an absurd shape must not overflow the matrix.
        let shrinkage = Wide::real(self.stretch.ratio().sqrt());
        let exponent = (sides[0] / shrinkage)
            .exponent
            .min((sides[1] / shrinkage).exponent)
            .max(coarser - 60);
        let [across, up] = sides.map(|side| side.in_units(exponent)[0].max(f64::EPSILON));
        let up = if self.flip { -up } else { up };
        let (sin, cos) = sin_cos_degrees(self.rotate);
        let is_stretched = self.stretch.factor != 1.0;
        let turned = [[cos, -sin], [sin, cos]].map(|[first, second]| {
            let [[a, b], [c, d]] = self.stretch.matrix();
            if is_stretched {
                [first * a + second * c, first * b + second * d]
            } else {
                [first, second]
            }
        });
        let matrix = turned.map(|[first, second]| [first * across, second * up]);
        // A Julia set needs the depth times its degree. Digits far past that would only slow the arithmetic.
        let degree = if self.has_plain_steps() || self.julia.is_none() {
            2.0
        } else {
            32.0
        };
        let center = self
            .center
            .shortened((degree * exponent.min(0) as f64 * LOG10_2) as i64 - SPARE_DIGITS);
        Viewport {
            center,
            size: self.size,
            exponent,
            matrix,
            is_stretched,
            pitch,
        }
    }
}

/// Exact at quarter turns, and the same on every platform.
fn sin_cos_degrees(degrees: f64) -> (f64, f64) {
    let degrees = degrees.rem_euclid(360.0);
    let (sin, cos) = libm::sincos(degrees.to_radians());
    if degrees % 90.0 == 0.0 {
        (sin.round(), cos.round())
    } else {
        (sin, cos)
    }
}

impl Viewport {
    /// The offset of a position counted from the top left corner.
    pub fn offset_at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [width, height] = self.size.to_f64();
        [x - width / 2.0, height / 2.0 - y]
    }

    #[inline]
    pub fn to_u(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.matrix.map(|row| row[0] * x + row[1] * y)
    }

    /// The inverse of [`Self::to_u`].
    #[inline]
    pub fn to_offset(&self, [re, im]: [f64; 2]) -> [f64; 2] {
        let [[a, b], [c, d]] = self.matrix;
        let scale = 1.0 / (a * d - b * c);
        [(d * re - b * im) * scale, (a * im - c * re) * scale]
    }

    /// A distance estimate in pixels, from one in units of u. Its gradient is what a stretch transforms.
    #[inline]
    pub fn distance_in_pixels(&self, [re, im]: [f64; 2]) -> [f32; 2] {
        let [[a, b], [c, d]] = self.matrix;
        let [x, y] = [a * re + c * im, b * re + d * im];
        let scale = (re * re + im * im) / (x * x + y * y).max(f64::MIN_POSITIVE);
        [x, y].map(|part| (part * scale).clamp(-1e15, 1e15) as f32)
    }

    /// The size of a unit of u, or zero where `f64` cannot hold it.
    pub fn unit(&self) -> f64 {
        exp2i(self.exponent)
    }

    /// The shorter side of a pixel.
    pub fn finest_pitch(&self) -> Wide {
        let [[a, b], [c, d]] = self.matrix;
        if self.is_stretched {
            return Linear::of_rows(self.matrix, self.exponent).least_gain();
        }
        Wide::new(libm::hypot(a, c).min(libm::hypot(b, d)), 0.0, self.exponent)
    }

    /// From the centre to the farthest corner, in units of u.
    pub fn radius(&self) -> f64 {
        let to_corner = |y: f64| {
            let [re, im] = self.to_u(self.offset_at([0.0, y]));
            libm::hypot(re, im)
        };
        if self.is_stretched {
            to_corner(0.0).max(to_corner(self.size.height.into()))
        } else {
            to_corner(0.0)
        }
    }

    /// The power of ten of the digit that places a point within a millionth of a pixel.
    pub fn last_digit(&self) -> i64 {
        ((self.exponent - 20) as f64 * LOG10_2).floor() as i64
    }

    pub fn point_at(&self, offset: [f64; 2]) -> Point {
        let last_digit = self.last_digit();
        let [re, im] = self
            .to_u(offset)
            .map(|part| Decimal::from_wide(Wide::new(part, 0.0, self.exponent), 16));
        Point {
            re: &self.center.re + &re.rounded(last_digit),
            im: &self.center.im + &im.rounded(last_digit),
        }
    }

    /// Where a point lies, in units of u.
    pub fn u_of(&self, point: &Point) -> [f64; 2] {
        [&point.re - &self.center.re, &point.im - &self.center.im]
            .map(|part| part.to_wide().in_units(self.exponent)[0])
    }

    /// Whether the real axis runs exactly along the middle of the image.
    pub fn straddles_real_axis(&self) -> bool {
        self.center.im.is_zero() && self.matrix[0][1] == 0.0 && self.matrix[1][0] == 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixels_lie_where_the_framing_says() {
        let top_left = |settings: &[(&str, &str)]| {
            let mut scene = Scene::new().with("size", "8x4").unwrap();
            scene.apply(settings).unwrap();
            let viewport = scene.viewport();
            viewport
                .point_at(viewport.offset_at([0.5, 0.5]))
                .to_string()
        };
        assert_eq!(top_left(&[("center", "0,0"), ("zoom", "1")]), "-3.5,1.5");
        assert_eq!(
            top_left(&[("center", "0,0"), ("zoom", "1"), ("flip", "true")]),
            "-3.5,-1.5"
        );
        assert_eq!(
            top_left(&[("center", "0,0"), ("zoom", "1"), ("rotate", "90")]),
            "-1.5,-3.5"
        );
        assert_eq!(top_left(&[("center", "1,0"), ("span", "4")]), "-0.75,0.75");
        assert_eq!(top_left(&[("center", "0,0"), ("span", "1,4")]), "-3.5,1.5");
        assert_eq!(
            top_left(&[("center", "0,0"), ("zoom", "1"), ("stretch", "2,90")]),
            "-1.75,3"
        );
        assert_eq!(top_left(&[("bounds", "0,8,0,1")]), "0.5,0.875");
        assert_eq!(
            top_left(&[("center", "0,0"), ("zoom", "1e5000")]),
            "-3.5e-5000,1.5e-5000"
        );
    }
}
