//! Big-number mathematics for deep zoom. `docs/deep-zoom.md` defines the symbols.

mod ball;
mod big;
mod limbs;
mod minibrot;
mod orbit;
mod reference;
mod skip;

pub(crate) use ball::Ball;
pub(crate) use big::Big;
pub(crate) use minibrot::find_minibrot;
pub(crate) use orbit::{Orbit, Request};
pub(crate) use reference::Reference;
pub(crate) use skip::{SHORTEST_SKIP, Skip};
