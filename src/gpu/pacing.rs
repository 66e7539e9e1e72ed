//! Learns how much work a chain of rounds may hold, so that each submission stays short.
//!
//! A chain's *budget* is in lanes times the steps of a round. It errs on the low side, since Windows
//! resets a GPU whose submission takes two seconds. So it grows only by work that was surely done, in the
//! longest time that the chain can have taken. It shrinks only if even the shortest time was too long.

use super::{shaders::Kernel, waiting::Timing};
use crate::control::lock;
use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

/// Rounds grow threefold, so this many take a lane from its first steps to the longest rounds.
const MAX_ROUNDS_PER_CHAIN: u32 = 8;

/// What the chains so far have shown of a device.
#[derive(Debug, Default)]
pub(super) struct Pacing {
    kernels: Mutex<HashMap<Kernel, ChainSize>>,
    /// The earliest and the latest that the last chain can have ended.
    last_end: Mutex<Option<[Instant; 2]>>,
    #[cfg(test)]
    pub total_worked: Mutex<f32>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct ChainSize {
    pub budget: f32,
    /// A round that is left out still costs a little, so a chain has only a few more than the last needed.
    pub rounds: u32,
}

/// What a chain did.
#[derive(Debug, Clone, Copy)]
pub(super) struct ChainReport {
    /// In the units of the budget. Only lanes that ran through a whole round count.
    pub worked: f32,
    pub rounds: u32,
    pub timing: Timing,
}

impl Pacing {
    pub fn next_chain(&self, kernel: &Kernel, first_budget: f32) -> ChainSize {
        let first = ChainSize {
            budget: first_budget,
            rounds: MAX_ROUNDS_PER_CHAIN,
        };
        *lock(&self.kernels).entry(kernel.clone()).or_insert(first)
    }

    /// `aim` is the time that a chain should take.
    pub fn learn(&self, kernel: &Kernel, chain: ChainReport, aim: Duration) {
        let [shortest, longest] = self.own_time(chain.timing);
        #[cfg(test)]
        {
            *lock(&self.total_worked) += chain.worked;
        }
        let mut kernels = lock(&self.kernels);
        let Some(size) = kernels.get_mut(kernel) else {
            return;
        };
        let most_room = aim.div_duration_f32(shortest);
        size.budget = if most_room < 0.7 {
            (size.budget * most_room.max(0.25)).max(1.0)
        } else {
            let affordable = chain.worked * aim.div_duration_f32(longest);
            affordable.max(size.budget).min(3.0 * size.budget)
        };
        size.rounds = (chain.rounds + 1)
            .max(size.rounds - 1)
            .clamp(2, MAX_ROUNDS_PER_CHAIN);
    }

    /// The shortest and the longest that a chain can have taken, without its wait behind other sessions' chains.
    fn own_time(&self, Timing { began, ended }: Timing) -> [Duration; 2] {
        let last_end = lock(&self.last_end).replace(ended).unwrap_or(began);
        [
            ended[0].saturating_duration_since(began[1].max(last_end[1])),
            ended[1].saturating_duration_since(began[0].max(last_end[0])),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::shaders::Shader;

    /// The milliseconds of the last of many chains that aim at 5, on a device that does a million steps
    /// in each. Presenting holds up the host until the next multiple of `frame_ms`.
    fn settled_chain_ms(first_budget: f32, frame_ms: f32) -> f32 {
        let pacing = Pacing::default();
        let kernel = Kernel::new(Shader::Float);
        let start = Instant::now();
        let at = |ms: f32| start + Duration::from_secs_f32(ms / 1000.0);
        let mut now = 0.0;
        let mut chain_ms = 0.0;
        for _ in 0..40 {
            let worked = pacing.next_chain(&kernel, first_budget).budget;
            chain_ms = worked / 1e6;
            let frames = ((now + chain_ms) / frame_ms).floor();
            let seen = [frames * frame_ms, (frames + 1.0) * frame_ms];
            let timing = Timing {
                began: [at(now); 2],
                ended: seen.map(at),
            };
            let chain = ChainReport {
                worked,
                rounds: 1,
                timing,
            };
            pacing.learn(&kernel, chain, Duration::from_millis(5));
            now = seen[1];
        }
        chain_ms
    }

    #[test]
    fn chains_settle_at_their_aim() {
        for first_budget in [1e3, 1e9] {
            let chain_ms = settled_chain_ms(first_budget, 0.4);
            assert!((4.0..7.6).contains(&chain_ms), "{chain_ms}");
        }
    }

    #[test]
    fn waiting_for_the_display_neither_lengthens_chains_nor_shortens_them() {
        assert_eq!(settled_chain_ms(4e6, 16.0), 4.0);
    }
}
