//! Where the pixels of one view lie in another.

use crate::{number::exp2i, scene::Viewport};

/// Views further apart than this many doublings of the zoom share nothing worth showing.
const FARTHEST_OCTAVES: i64 = 10;

/// An affine map between positions counted from the top left corners.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::explorer) struct Mapping {
    origin: [f64; 2],
    right: [f64; 2],
    down: [f64; 2],
}

impl Mapping {
    /// From positions in `new` to positions in `old`; `None` unless the views are neighbours.
    pub fn between(new: &Viewport, old: &Viewport) -> Option<Self> {
        if (new.exponent - old.exponent).abs() > FARTHEST_OCTAVES {
            return None;
        }
        let shift = old.u_of(&new.center);
        let scale = exp2i(new.exponent - old.exponent);
        let [width, height] = old.size.to_f64();
        let place = |position: [f64; 2]| {
            let u = new.to_u(new.offset_at(position));
            let [x, y] = old.to_offset([shift[0] + u[0] * scale, shift[1] + u[1] * scale]);
            [width / 2.0 + x, height / 2.0 - y]
        };
        let origin = place([0.0, 0.0]);
        let [right, down] = [[1.0, 0.0], [0.0, 1.0]]
            .map(place)
            .map(|[x, y]| [x - origin[0], y - origin[1]]);
        let overlaps = libm::hypot(shift[0], shift[1]) < old.radius() + new.radius() * scale;
        overlaps.then_some(Self {
            origin,
            right,
            down,
        })
    }

    #[inline]
    pub fn apply(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + self.right[axis] * x + self.down[axis] * y)
    }

    /// How many new pixels an old one spans.
    pub fn magnification(&self) -> f64 {
        1.0 / libm::hypot(self.right[0], self.right[1])
    }

    /// Whether pixel centres fall on pixel centres, to a thousandth of a pixel.
    pub fn is_whole_shift(&self) -> bool {
        let turns = [
            self.right[0] - 1.0,
            self.right[1],
            self.down[0],
            self.down[1] - 1.0,
        ];
        turns.iter().all(|part| part.abs() < 1e-8)
            && self
                .origin
                .iter()
                .all(|part| (part - part.round()).abs() < 1e-3)
    }
}
