//! Runs a kernel in short rounds until every lane has finished.
//!
//! A *round* is one dispatch, in which each running lane takes a bounded number of steps. The host
//! submits a *chain* of rounds at once. Before each, `shaders/schedule.wgsl` sizes it on the device
//! from the lanes that are left, and leaves it out if there are none or the chain's budget is spent.
//! The host then reads the [`Tally`], and submits another chain if any lane is still running.
//!
//! `pacing` sets the budget.

use super::{
    Session,
    layout::{Pace, Round, Tally},
    pacing::{ChainReport, ChainSize},
    pool::Purpose,
    session::{Bindings, Groups},
    shaders::{Kernel, Shader},
};
use crate::{error::Result, pipeline::GPU_BATCH};

const PART_BYTES: usize = size_of::<[u32; 4]>();

/// How a kernel runs in rounds.
#[derive(Debug, Clone)]
pub(super) struct RoundKernel {
    pub kernel: Kernel,
    pub lanes_a_group: u32,
    /// The parts of a lane's state.
    pub parts: u32,
    /// A round is a multiple of `block` steps, from `first_steps` to `most_steps`. For the perturbation and
    /// formula kernels, a round's step is one whole pass through their loops.
    pub block: u32,
    pub first_steps: u32,
    pub most_steps: u32,
    /// For a kernel whose lanes are all at the same step, the steps after which none is running.
    pub total_steps: Option<u32>,
    /// A budget that even a slow device gets through quickly.
    pub first_budget: f32,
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
        let counts_steps = gpu.diagnostics.counts_steps();
        let variant = kernel.kernel.clone().with("COUNTS_STEPS", counts_steps);
        let bind =
            |turn: &Bindings<'_>| self.bind(&variant, turn.after(&[&round, &shared_tally, &state]));
        let turns: Vec<_> = turns.iter().map(bind).collect::<Result<_>>()?;

        let mut tally = Tally {
            queued: lanes as u32,
            ..Tally::default()
        };
        while tally.queued > 0 {
            self.control.check()?;
            let ChainSize { budget, rounds } =
                gpu.pacing.next_chain(&kernel.kernel, kernel.first_budget);
            let before = Tally {
                last_steps: 0,
                must_run: 1,
                budget,
                worked: 0.0,
                step_counts: Default::default(),
                ..tally
            };
            self.write(&shared_tally, &[before]);
            for turn in before.rounds as usize..(before.rounds + rounds) as usize {
                self.dispatch(&scheduler, Groups::One);
                self.dispatch(&turns[turn % turns.len()], Groups::In(&round));
            }
            tally = self.read_value(&shared_tally)?;

            let is_past_the_end = tally.queued > 0 && Some(tally.taken) == kernel.total_steps;
            let has_extra_lanes = tally.queued > before.queued || tally.idle > tally.queued;
            if has_extra_lanes || tally.rounds <= before.rounds || is_past_the_end {
                return Err(gpu.failure("it gave an impossible answer"));
            }
            gpu.diagnostics.log_steps(&tally);
            let chain = ChainReport {
                worked: tally.worked + (tally.queued - tally.idle) as f32 * tally.last_steps as f32,
                rounds: tally.rounds - before.rounds,
                timing: self.last_timing.get().expect("the tally was just read"),
            };
            gpu.pacing.learn(&kernel.kernel, chain, gpu.submission_time);
        }
        Ok(tally)
    }
}
