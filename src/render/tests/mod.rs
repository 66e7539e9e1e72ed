//! The engine as a whole, by purpose.

mod deep;
mod films;
mod formulas;
mod integers;
mod known_answers;
mod long_orbits;
mod measures;
mod pictures;
mod renormalized;
mod sharing;
mod shortcuts;
