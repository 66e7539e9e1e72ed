//! Whether one set of differences is larger than another by more than chance.

/// A sum of independent terms that are as likely to be negative as positive passes this many times
/// the root of their squares about once in 30,000 trials.
const SIGMAS: f64 = 4.0;

/// Over some pixels, how far the GPU is from the CPU, less how far a nudge takes the CPU from itself.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Excess {
    sum: f64,
    squares: f64,
}

impl Excess {
    pub fn add(&mut self, gpu: f64, nudged: impl ExactSizeIterator<Item = f64>) {
        let nudges = nudged.len().max(1) as f64;
        let excess = gpu - nudged.sum::<f64>() / nudges;
        self.sum += excess;
        self.squares += excess * excess;
    }

    pub fn is_significant(self) -> bool {
        self.sum > chance(self.squares)
    }
}

/// The most that chance explains of a sum whose terms have these squares.
pub(super) fn chance(squares: f64) -> f64 {
    SIGMAS * squares.sqrt()
}
