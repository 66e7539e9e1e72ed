//! Big-number mathematics for deep zoom. `docs/deep-zoom.md` defines the symbols.
//!
//! A `walker` iterates the reference in big numbers, which are `digits`. An `orbit` keeps what it passes
//! as floats in `blocks`, and notes where a view may end it. It grows only as far as views ask, and may be
//! `saved`. A `reference` is an orbit fitted to one view.

mod ball;
mod big;
mod blocks;
mod digits;
mod formula;
mod fourier;
mod integer;
mod minibrot;
mod orbit;
mod reference;
mod renormalized;
mod saved;
mod skip;
mod walker;

pub(crate) use ball::Ball;
pub(crate) use big::Big;
pub(crate) use formula::{
    Cycle, CycleFinder, FormulaOrbits, FormulaReference, FormulaRequest, FormulaSkip, big_step,
    find_copy,
};
pub(crate) use integer::{Bound, IntegerReference, IntegerSkip};
pub(crate) use minibrot::find_minibrot;
pub(crate) use orbit::Orbit;
pub(crate) use reference::{Reader, Reference, Request};
pub(crate) use renormalized::Renormalized;
pub(crate) use saved::OrbitStore;
pub(crate) use skip::{Fit, SHORTEST_SKIP, Skip};
