//! Numbers from 0 to 1 that sum up the end of an orbit. `shaders/statistic.wgsl` does the same.
//!
//! Each z of the orbit is *noted* in turn: its term joins the value, and the older terms fade. So only
//! the last [`MEMORY`] steps matter, and a kernel may skip whatever lies before them. Once z is large its
//! weight falls smoothly to zero. The value is therefore continuous where the count changes, and does
//! not depend on the escape radius.

use super::{Program, SMOOTHING_BITS};
use crate::{
    number::quick_log2,
    scene::{Coloring, Scene, Trap, named},
};

/// What is left of the value after a step.
pub(crate) const FADE: f32 = 0.84;
/// After this many steps, less than 1/250 is left.
pub(crate) const MEMORY: usize = 32;
/// From this |z|² on, a z has no weight.
pub(crate) const WEIGHTLESS_NORM: f32 = (1 << (2 * SMOOTHING_BITS as u32)) as f32;
/// Up to this |z|², a z has its full weight.
pub(crate) const FULL_WEIGHT_NORM: f32 = 4.0;
/// Added to divisors, so that a term is continuous where it would have no value.
pub(crate) const TINY_NORM: f32 = 1e-6;
pub(crate) const TINY_SIDE: f32 = 0.01;
/// The point trap lies on the real axis, where orbits pass on their way out.
pub(crate) const TRAP_POINT: f32 = -1.6;
/// A trap's term has fallen to a half at this distance from it.
pub(crate) const POINT_TRAP_REACH: f32 = 0.4;
pub(crate) const LINE_TRAP_REACH: f32 = 0.12;

named! {
    Statistic {
        Stripes = "stripes",
        Triangle = "triangle",
        PointTrap = "point-trap",
        CrossTrap = "cross-trap",
        CircleTrap = "circle-trap",
        Decomposition = "decomposition",
    }
}

#[inline(always)]
fn length(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}

/// The lesser and the greater. The standard functions take extra instructions for NaN.
#[inline(always)]
fn ordered(a: f32, b: f32) -> [f32; 2] {
    if a < b { [a, b] } else { [b, a] }
}

impl Statistic {
    /// The one that the scene's colouring goes by.
    pub fn of(scene: &Scene) -> Option<Self> {
        match (scene.coloring(), scene.trap()) {
            (Coloring::Stripes, _) => Some(Self::Stripes),
            (Coloring::Triangle, _) => Some(Self::Triangle),
            (Coloring::Trap, Trap::Point) => Some(Self::PointTrap),
            (Coloring::Trap, Trap::Cross) => Some(Self::CrossTrap),
            (Coloring::Trap, Trap::Circle) => Some(Self::CircleTrap),
            (Coloring::Decomposition, _) => Some(Self::Decomposition),
            _ => None,
        }
    }

    /// The value before the first z: a usual term for an average, and for a trap none.
    pub fn first_value(self) -> f32 {
        match self {
            Self::Stripes | Self::Triangle | Self::Decomposition => 0.5,
            Self::PointTrap | Self::CrossTrap | Self::CircleTrap => 0.0,
        }
    }

    /// How many steps before the escape matter to it.
    pub fn memory(self) -> usize {
        // It keeps nothing of the z before the last of full weight, which no escape radius is far past.
        if self == Self::Decomposition {
            4
        } else {
            MEMORY
        }
    }

    /// The value after a z of full weight.
    #[inline(always)]
    pub fn after(self, value: f32, [x, y]: [f32; 2], [cr, ci]: [f32; 2]) -> f32 {
        let averaged = |term: f32| FADE * value + (1.0 - FADE) * term;
        let trapped =
            |distance: f32, reach: f32| ordered(FADE * value, reach / (reach + distance))[1];
        match self {
            Self::Stripes => {
                // cos 5θ, from cos θ
                let cos = x / (x * x + y * y + TINY_NORM).sqrt();
                averaged(0.5 + cos * (2.5 + cos * cos * (8.0 * cos * cos - 10.0)))
            }
            Self::Triangle => {
                // Where |z| lies between the difference and the sum of |z − c| and |c|.
                let [shorter, longer] = ordered(length(x - cr, y - ci), length(cr, ci));
                averaged(0.5 + (length(x, y) - longer) / (2.0 * shorter + TINY_SIDE))
            }
            Self::PointTrap => trapped(length(x - TRAP_POINT, y), POINT_TRAP_REACH),
            Self::CrossTrap => trapped(ordered(x.abs(), y.abs())[0], LINE_TRAP_REACH),
            Self::CircleTrap => trapped((length(x, y) - 1.0).abs(), LINE_TRAP_REACH),
            Self::Decomposition => {
                // The sign of cos θ, with its edge rounded off. Unlike the sine's, it keeps the set's symmetry.
                let cos = x / (x * x + y * y + TINY_NORM).sqrt();
                0.5 + cos * (0.75 - 0.25 * cos * cos)
            }
        }
    }
}

/// A statistic, fitted to a formula.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Noting {
    pub statistic: Statistic,
    /// The weight falls to zero while log |z| doubles this often, which takes about one step.
    pub taper: f32,
}

impl Noting {
    pub fn new(statistic: Statistic, program: &Program) -> Self {
        Self {
            statistic,
            taper: program.log_degree().min(libm::log2(SMOOTHING_BITS)) as f32,
        }
    }

    #[inline(always)]
    fn weight(self, norm: f32) -> f32 {
        let bits = 0.5 * quick_log2(ordered(norm, FULL_WEIGHT_NORM)[1]);
        ordered(quick_log2(SMOOTHING_BITS as f32 / bits) / self.taper, 1.0)[0]
    }

    /// The value after `z`. A z that is not a number has no weight.
    #[inline(always)]
    pub fn note(self, value: f32, z: [f32; 2], c: [f32; 2]) -> f32 {
        let norm = z[0] * z[0] + z[1] * z[1];
        let noted = value + self.weight(norm) * (self.statistic.after(value, z, c) - value);
        if norm < WEIGHTLESS_NORM { noted } else { value }
    }

    /// [`Self::note`] for `N` orbits, in loops that vectorise. Says whether any z is on its way out:
    /// past its full weight, and not yet weightless.
    #[inline(always)]
    pub fn note_all<const N: usize>(
        self,
        values: &mut [f32; N],
        [x, y]: &[[f32; N]; 2],
        [cr, ci]: &[[f32; N]; 2],
    ) -> bool {
        let mut noted = [0.0; N];
        macro_rules! for_each_of {
            ($($variant:ident)*) => {
                match self.statistic {
                    $(Statistic::$variant => for i in 0..N {
                        noted[i] = Statistic::$variant.after(values[i], [x[i], y[i]], [cr[i], ci[i]]);
                    })*
                }
            };
        }
        for_each_of!(Stripes Triangle PointTrap CrossTrap CircleTrap Decomposition);

        let mut norms = [0.0; N];
        let mut leaving = 0;
        for i in 0..N {
            norms[i] = x[i] * x[i] + y[i] * y[i];
            leaving |= u32::from((norms[i] > FULL_WEIGHT_NORM) & (norms[i] < WEIGHTLESS_NORM));
        }
        if leaving != 0 {
            for i in 0..N {
                noted[i] = values[i] + self.weight(norms[i]) * (noted[i] - values[i]);
            }
        }
        // Hiding where these come from keeps the compiler from a masked store, which is very slow on AMD.
        let kept = *std::hint::black_box(&*values);
        for i in 0..N {
            values[i] = if norms[i] < WEIGHTLESS_NORM {
                noted[i]
            } else {
                kept[i]
            };
        }
        leaving != 0
    }
}
