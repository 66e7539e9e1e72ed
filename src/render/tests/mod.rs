//! The engine as a whole, by purpose.

mod deep;
mod known_answers;
mod pictures;
mod shortcuts;
