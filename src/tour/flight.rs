//! The path between two views on which the picture seems to move least, from "Smooth and efficient
//! zooming and panning" (van Wijk and Nuij, 2003), with their ρ² = 2.
//!
//! The view's width is w₀·cosh r₀ / cosh r, for an r that goes steadily from r₀ to r₁. No float holds the
//! widths of deep views, so all of it is worked out in logarithms. The centre is measured from the nearer
//! end, which it never leaves by more than half a width, and so it is right to a tiny share of a pixel.

use crate::number::Wide;
use std::f64::consts::{LN_2, LOG2_E};

/// Centres that are closer than 2^this of the narrower view are as one.
const SAME_PLACE: f64 = -20.0;
/// Past 2^this, the 1 in asinh x = ln(x + √(x² + 1)) is lost in rounding.
const HUGE: f64 = 30.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    From,
    To,
}

/// Where the camera is. Lengths are given as their log₂.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pose {
    pub width: f64,
    /// The end that the centre is measured from.
    pub anchor: End,
    /// How far the centre is from there, towards the other end.
    pub offset: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Flight {
    /// As in a [`Pose`], these are logarithms.
    widths: [f64; 2],
    pub distance: f64,
    /// r₀ and r₁; `None` for a plain zoom.
    arc: Option<[f64; 2]>,
}

fn asinh(value: Wide) -> f64 {
    if value.log2() > HUGE {
        ((value.log2() + 1.0) * LN_2).copysign(value.re)
    } else {
        libm::asinh(value.to_f64()[0])
    }
}

fn log2_cosh(r: f64) -> f64 {
    (r.abs() + libm::log1p(libm::exp(-2.0 * r.abs()))) * LOG2_E - 1.0
}

fn log2_sinh(r: f64) -> f64 {
    let r = r.max(f64::MIN_POSITIVE);
    (r + libm::log(-libm::expm1(-2.0 * r))) * LOG2_E - 1.0
}

impl Flight {
    pub fn new(widths: [Wide; 2], distance: Wide) -> Self {
        let [from, to] = widths;
        let r = |width: Wide, sign: f64| {
            let rise = to * to + -(from * from) + Wide::real(4.0 * sign) * distance * distance;
            -asinh(rise / (Wide::real(4.0) * width * distance))
        };
        let is_apart = distance.log2() > from.log2().min(to.log2()) + SAME_PLACE;
        Self {
            widths: widths.map(Wide::log2),
            distance: distance.log2(),
            arc: is_apart.then(|| [r(from, 1.0), r(to, -1.0)]),
        }
    }

    /// Its length, as the octaves of a plain zoom in which the picture moves as much.
    pub fn octaves(&self) -> f64 {
        match self.arc {
            Some([first, last]) => (last - first) * LOG2_E,
            None => (self.widths[1] - self.widths[0]).abs(),
        }
    }

    /// `share` is how much of the length lies behind, from 0 to 1.
    pub fn pose(&self, share: f64) -> Pose {
        let [from, to] = self.widths;
        let Some([first, last]) = self.arc else {
            let (anchor, left) = if from < to {
                (End::From, share)
            } else {
                (End::To, 1.0 - share)
            };
            return Pose {
                width: to + (from - to) * (1.0 - share),
                anchor,
                offset: self.distance + libm::log2(left),
            };
        };
        let (anchor, end_width, end, to_go) = if first + (last - first) * share < 0.0 {
            (End::From, from, -first, (last - first) * share)
        } else {
            (End::To, to, last, (last - first) * (1.0 - share))
        };
        let width = end_width + log2_cosh(end) - log2_cosh(end - to_go);
        Pose {
            width,
            anchor,
            offset: width - 1.0 + log2_sinh(to_go) - log2_cosh(end),
        }
    }
}
