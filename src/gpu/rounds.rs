//! Runs a kernel in short rounds until every lane has finished.
//!
//! A *round* is one dispatch, in which each running lane takes a bounded number of steps. The host
//! submits a *chain* of rounds at once. Before each, `shaders/schedule.wgsl` sizes it on the device
//! from the lanes that are left, and leaves it out if there are none or the chain's budget is spent.
//! The host then reads the [`Tally`], and submits another chain if any lane is still running.
//!
//! The budget is in lanes times steps. It follows the time that chains take, so that each stays short.

use super::{
    Session,
    layout::{Pace, Round, Tally},
    pool::Purpose,
    session::{Bindings, Groups},
    shaders::{Kernel, Shader},
};
use crate::{control::lock, error::Result, pipeline::GPU_BATCH};
use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

/// Rounds grow threefold, so this many take a lane from its first steps to the longest rounds.
const LONGEST_CHAIN: u32 = 8;

const PART_BYTES: usize = size_of::<[u32; 4]>();

/// How a kernel runs in rounds.
#[derive(Debug, Clone)]
pub(super) struct RoundKernel {
    pub kernel: Kernel,
    pub lanes_a_group: u32,
    /// The parts of a lane's state.
    pub parts: u32,
    /// A round is a multiple of `block` steps, from `first_steps` to `most_steps`.
    pub block: u32,
    pub first_steps: u32,
    pub most_steps: u32,
    /// For a kernel whose lanes are all at the same step, the steps after which none is running.
    pub total_steps: Option<u32>,
    /// A budget that even a slow device gets through quickly.
    pub first_budget: f32,
}

/// What the chains so far have shown of a device.
#[derive(Debug, Default)]
pub(super) struct Pacing {
    kernels: Mutex<HashMap<Kernel, KernelPace>>,
    last_end: Mutex<Option<Instant>>,
    /// All the time so far in which nothing could be submitted.
    pub stalled: Mutex<Duration>,
}

#[derive(Debug, Clone, Copy)]
struct KernelPace {
    budget: f32,
    /// A round that is left out still costs a little, so a chain has only a few more than the last needed.
    rounds: u32,
}

impl Pacing {
    /// The time of a chain that has just ended, without that of other sessions' chains before it.
    fn time_since(&self, submitted: Instant) -> Duration {
        let now = Instant::now();
        now - lock(&self.last_end)
            .replace(now)
            .map_or(submitted, |last| last.max(submitted))
    }
}

impl KernelPace {
    /// `speed` is the time aimed at over the time taken. Lanes that finish early make a chain look
    /// quick, so only the work that was surely done may raise the budget.
    fn learn(&mut self, worked: f32, speed: f32, rounds: u32) {
        self.budget = if speed < 0.7 {
            (self.budget * speed.max(0.25)).max(1.0)
        } else {
            (worked * speed).clamp(self.budget, 3.0 * self.budget)
        };
        self.rounds = (rounds + 1).max(self.rounds - 1).clamp(2, LONGEST_CHAIN);
    }
}

impl Session<'_> {
    /// The most lanes in one batch of `kernel`.
    pub(super) fn most_lanes(&self, kernel: &RoundKernel) -> usize {
        let groups = self
            .gpu
            .device
            .limits()
            .max_compute_workgroups_per_dimension as usize;
        let by_state =
            self.gpu.largest_binding() as usize / (2 * PART_BYTES * kernel.parts as usize);
        by_state
            .min(groups * kernel.lanes_a_group as usize)
            .min(2 * GPU_BATCH)
    }

    /// Runs `lanes` to their end. The kernel gets the buffers of `shaders/rounds.wgsl` and then one
    /// of the `turns`, which the rounds take in order.
    pub(super) fn run_rounds(
        &self,
        kernel: &RoundKernel,
        lanes: usize,
        turns: &[Bindings<'_>],
    ) -> Result<Tally> {
        let gpu = self.gpu;
        let half = lanes as u32 * kernel.parts;
        let pace = self.uniform(&Pace {
            lanes_a_group: kernel.lanes_a_group,
            block: kernel.block,
            first_steps: kernel.first_steps,
            most_steps: kernel.most_steps,
            total_steps: kernel.total_steps.unwrap_or(u32::MAX),
            capacity: lanes as u32,
            half,
        })?;
        let round = gpu.pool.take(Purpose::Control, size_of::<Round>())?;
        let shared_tally = self.storage(size_of::<Tally>())?;
        let state = self.storage(2 * PART_BYTES * half as usize)?;
        let scheduler = self.bind(
            &Kernel::new(Shader::Schedule),
            Bindings::of(&[&pace, &shared_tally, &round]),
        )?;
        let bind = |turn: &Bindings<'_>| {
            self.bind(&kernel.kernel, turn.after(&[&round, &shared_tally, &state]))
        };
        let turns: Vec<_> = turns.iter().map(bind).collect::<Result<_>>()?;

        let first_pace = KernelPace {
            budget: kernel.first_budget,
            rounds: LONGEST_CHAIN,
        };
        let mut tally = Tally {
            queued: lanes as u32,
            ..Tally::default()
        };
        while tally.queued > 0 {
            self.control.check()?;
            let KernelPace { budget, rounds } = *lock(&gpu.pacing.kernels)
                .entry(kernel.kernel.clone())
                .or_insert(first_pace);
            let before = Tally {
                last_steps: 0,
                must_run: 1,
                budget,
                worked: 0.0,
                ..tally
            };
            self.write(&shared_tally, &[before]);
            for turn in before.rounds as usize..(before.rounds + rounds) as usize {
                self.dispatch(&scheduler, Groups::One);
                self.dispatch(&turns[turn % turns.len()], Groups::In(&round));
            }
            let submitted = Instant::now();
            let stalled_before = *lock(&gpu.pacing.stalled);
            tally = self.read_value(&shared_tally)?;

            let is_past_the_end = tally.queued > 0 && Some(tally.taken) == kernel.total_steps;
            if tally.queued > before.queued || tally.rounds <= before.rounds || is_past_the_end {
                return Err(gpu.failure("it gave an impossible answer"));
            }
            let stalled = *lock(&gpu.pacing.stalled) - stalled_before;
            let taken = gpu.pacing.time_since(submitted);
            // Part of a stall may have overlapped the work, so it excuses only so much.
            let speed = gpu
                .submission_time
                .div_duration_f32(taken.saturating_sub(stalled).max(taken / 4));
            let worked = tally.worked + tally.queued as f32 * tally.last_steps as f32;
            if let Some(pace) = lock(&gpu.pacing.kernels).get_mut(&kernel.kernel) {
                pace.learn(worked, speed, tally.rounds - before.rounds);
            }
        }
        Ok(tally)
    }
}
