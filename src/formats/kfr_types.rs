//! Those of Kalles Fraktaler's fractal types that a line of operations can express.

use crate::scene::{
    Operation::{self, AbsX, AbsY, NegX, NegY},
    raising_to,
};

/// The types from 0 that are named formulas here, at any power.
pub(super) const NAMED_TYPES: [&str; 5] =
    ["mandelbrot", "burning-ship", "buffalo", "celtic", "tricorn"];

/// A type, its power, and the operations before and after that.
type Listed = (u32, u32, &'static [Operation], &'static [Operation]);

const LISTED_TYPES: &[Listed] = &[
    // Its cubic Mandelbar is the negative of the tricorn.
    (4, 3, &[NegX], &[]),
    (5, 2, &[], &[AbsX, NegY]),
    (6, 2, &[AbsX, NegY], &[]),
    (7, 2, &[AbsY, NegY], &[]),
    (8, 2, &[AbsX, NegY], &[AbsX]),
    (9, 2, &[AbsY, NegY], &[AbsX]),
    (10, 3, &[AbsX], &[AbsY, NegY]),
    (11, 3, &[AbsX], &[]),
    (12, 3, &[AbsY], &[]),
    (13, 3, &[], &[AbsY]),
    (15, 4, &[AbsY], &[]),
    (16, 4, &[AbsX], &[]),
    (17, 4, &[AbsX, NegY], &[]),
    (18, 4, &[AbsY], &[AbsX]),
    (19, 4, &[AbsX], &[AbsX]),
    (20, 4, &[AbsX, NegY], &[AbsX]),
    (21, 4, &[], &[AbsY]),
    (22, 4, &[], &[AbsX, NegY]),
    (27, 5, &[AbsX], &[]),
    (28, 5, &[AbsX, NegY], &[]),
    (29, 5, &[], &[AbsX, NegY]),
    (30, 5, &[AbsX], &[AbsY, NegY]),
];

/// Quartic types that fold between their two squares: the operations before, between and after them.
const FOLDED_BETWEEN: &[(u32, [&[Operation]; 3])] = &[
    (23, [&[], &[AbsX], &[NegY]]),
    (24, [&[], &[AbsX], &[]]),
    (25, [&[], &[AbsX], &[AbsX, NegY]]),
    (26, [&[], &[AbsX], &[AbsX]]),
    (34, [&[AbsY], &[AbsX], &[]]),
    (35, [&[AbsX], &[AbsX], &[NegY]]),
    (36, [&[AbsX], &[AbsX], &[]]),
    (37, [&[AbsY], &[AbsX], &[AbsX]]),
    (38, [&[AbsX], &[AbsX], &[AbsX, NegY]]),
    (39, [&[AbsX], &[AbsX], &[AbsX]]),
];

/// Each type that has no name here, with its power and its operations.
pub(super) fn listed_types() -> impl Iterator<Item = (u32, u32, Vec<Operation>)> {
    let around = |&(kind, power, before, after): &Listed| {
        (kind, power, [before, &raising_to(power), after].concat())
    };
    let between = FOLDED_BETWEEN
        .iter()
        .map(|(kind, parts)| (*kind, 4, parts.join(&Operation::Square)));
    LISTED_TYPES.iter().map(around).chain(between)
}
