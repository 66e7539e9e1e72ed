//! One step of a vector of points. Their variables are kept together in a *slot*: an array of `C`
//! vectors, of which the last two are there only if the derivative is wanted.

use fearless_simd::{SimdFloatElement, prelude::*};

pub(super) const X: usize = 0;
pub(super) const Y: usize = 1;
pub(super) const CR: usize = 2;
pub(super) const CI: usize = 3;
/// An earlier z, for cycle detection.
pub(super) const SAVED_X: usize = 4;
pub(super) const SAVED_Y: usize = 5;
/// Steps taken, counted up from `Float::TALLY_ZERO`.
pub(super) const TALLY: usize = 6;
/// The derivative.
pub(super) const DX: usize = 7;
pub(super) const DY: usize = 8;

pub(super) const MOST_TALLY: u32 = (1 << 22) - 1;

pub(super) type Slot<S, T, const C: usize> = [<T as Float>::Vector<S>; C];

/// Repeats a statement for each `k` below `n`, at most 6. A loop would keep its vectors in memory.
macro_rules! unrolled {
    (for $k:ident in 0..$n:ident $body:block) => {
        unrolled!(@each $k, $n, $body, 0 1 2 3 4 5)
    };
    (@each $k:ident, $n:ident, $body:block, $($index:literal)*) => {{
        $(if let Some($k) = (0..$n).nth($index) $body)*
    }};
}
pub(super) use unrolled;

pub(crate) trait Float:
    SimdFloatElement + Default + PartialOrd + From<f32> + Into<f64>
{
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    /// From here up, the low bits of a float count whole numbers.
    const TALLY_ZERO: Self;
    fn tally(self) -> u32;
    fn from_f64(value: f64) -> Self;
    fn to_f32(self) -> f32;
}

macro_rules! float {
    ($float:ty, $vector:ident) => {
        impl Float for $float {
            type Vector<S: Simd> = S::$vector;
            const TALLY_ZERO: Self = 1.0 / Self::EPSILON;
            #[inline(always)]
            fn tally(self) -> u32 {
                self.to_bits() as u32 & MOST_TALLY
            }
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }
        }
    };
}
float!(f32, f32s);
float!(f64, f64s);

/// z and its derivative.
#[derive(Clone, Copy)]
pub(super) struct State<V> {
    pub x: V,
    pub y: V,
    dx: V,
    dy: V,
}

impl<V: Copy> State<V> {
    #[inline(always)]
    pub fn of(slot: &[V]) -> Self {
        let [dx, dy] = if slot.len() > DX {
            [slot[DX], slot[DY]]
        } else {
            [slot[X]; 2]
        };
        Self {
            x: slot[X],
            y: slot[Y],
            dx,
            dy,
        }
    }

    #[inline(always)]
    pub fn times(self, factor: V) -> Self
    where
        V: std::ops::Mul<Output = V>,
    {
        Self {
            x: self.x * factor,
            y: self.y * factor,
            dx: self.dx * factor,
            dy: self.dy * factor,
        }
    }

    #[inline(always)]
    pub fn store(self, slot: &mut [V]) {
        slot[X] = self.x;
        slot[Y] = self.y;
        if slot.len() > DX {
            slot[DX] = self.dx;
            slot[DY] = self.dy;
        }
    }
}

/// The variables of point number `index`.
#[inline(always)]
pub(super) fn get<S: Simd, V: SimdFloat<S>, const C: usize>(
    slots: &[[V; C]],
    index: usize,
) -> [V::Element; C] {
    let slot = &slots[index / V::LEN];
    let mut values = [slot[X].as_slice()[0]; C];
    for (value, vector) in values.iter_mut().zip(slot) {
        *value = vector.as_slice()[index % V::LEN];
    }
    values
}

#[inline(always)]
pub(super) fn set<S: Simd, V: SimdFloat<S>, const C: usize>(
    slots: &mut [[V; C]],
    index: usize,
    values: [V::Element; C],
) {
    for (vector, value) in slots[index / V::LEN].iter_mut().zip(values) {
        vector.as_mut_slice()[index % V::LEN] = value;
    }
}

#[inline(always)]
pub(super) fn step<S: Simd, V: SimdFloat<S>, const C: usize>(
    z: State<V>,
    [cr, ci]: [V; 2],
    unit: V,
) -> State<V> {
    // In this order each multiply-add overwrites an operand that is finished with, so none is copied.
    let twice_x = z.x + z.x;
    let mut next = State {
        x: (-z.y).mul_add(z.y, z.x.mul_add(z.x, cr)),
        y: twice_x.mul_add(z.y, ci),
        ..z
    };
    if C > DX {
        let twice_y = z.y + z.y;
        next.dx = (-twice_y).mul_add(z.dy, twice_x.mul_add(z.dx, unit));
        next.dy = twice_y.mul_add(z.dx, twice_x * z.dy);
    }
    next
}

/// False for a z that overflowed, too.
#[inline(always)]
pub(super) fn is_inside<S: Simd, V: SimdFloat<S>>(z: State<V>, bound: V) -> V::Mask {
    z.x.mul_add(z.x, z.y * z.y).simd_le(bound)
}

#[inline(always)]
pub(super) fn select<S: Simd, V: SimdFloat<S>>(
    mask: V::Mask,
    a: State<V>,
    b: State<V>,
) -> State<V> {
    State {
        x: mask.select(a.x, b.x),
        y: mask.select(a.y, b.y),
        dx: mask.select(a.dx, b.dx),
        dy: mask.select(a.dy, b.dy),
    }
}
