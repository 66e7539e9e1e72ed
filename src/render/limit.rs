//! `--iterations auto`: the lowest power of two past which the picture stops changing.
//!
//! A *look* iterates the probes that are still undecided, each look four times as far as the last.
//! The answer is the count by which all but a few of the probes that ever escaped have done so.
//! No finite look can prove that nothing escapes later, so the search ends when:
//!
//! 1. all but a few probes are decided;
//! 2. nothing has escaped, and the view lies deep inside the set;
//! 3. the last look found no late escapes, and another would not be nearly free; or
//! 4. the picture is still changing, but another look would take too long. That gets a warning.

use super::{
    Job,
    probes::{CHUNK, pixels_or_probes},
};
use crate::{
    cpu::{self, Cpu},
    error::Result,
    field::{Detail, Points, Task, UNDECIDED, has_escaped, indices_where},
    formula::{self, Program, Scalars},
    scene::{MOST_SHORT_ITERATIONS, Precision, Scene},
};

/// Lower limits save no time worth having.
const LOWEST_LIMIT: u64 = 1024;
const PROBES: u64 = 8192;
/// A limit is high enough when it wrongly blackens at most one probe in this many.
const PROBES_PER_LATE_ESCAPE: usize = 2000;
/// How much further each look goes.
const GROWTH: u64 = 4;
/// The steps that another look may cost: several seconds while the picture is still changing, and a
/// few milliseconds once it is not.
const PATIENCE_WHILE_CHANGING: f64 = 4e10;
const PATIENCE_ONCE_STEADY: f64 = 3e7;
/// An orbit that is still going at this length takes half a gigabyte, and is unlikely to end.
const LONGEST_REFERENCE: u64 = 1 << 24;
/// Skipping makes a turn through a long reference cost about this many steps.
const STEPS_A_TURN: f64 = 2048.0;
/// Fewer probes than this leave vector lanes idle, and cost as much.
const FEWEST_PROBES_COSTED: usize = 256;

/// What the looks so far have found.
struct Findings {
    probes: usize,
    undecided: Points,
    /// The counts of the probes that escaped, in order.
    escapes: Vec<u64>,
}

impl Findings {
    /// How many probes a limit may wrongly blacken.
    fn spared(&self) -> usize {
        self.probes / PROBES_PER_LATE_ESCAPE
    }

    fn add(&mut self, counts: &[u32]) {
        let escaped = counts.iter().copied().filter(|&count| has_escaped(count));
        self.escapes.extend(escaped.map(u64::from));
        self.escapes.sort_unstable();
        self.undecided = self.undecided.select(&indices_where(counts.len(), |index| {
            counts[index] == UNDECIDED
        }));
    }

    /// The lowest power of two that serves the escapes so far.
    fn needed(&self) -> u64 {
        let latest_kept = self.escapes.iter().rev().nth(self.spared());
        latest_kept.map_or(0, |count| count.next_power_of_two())
    }

    /// Whether the picture has yet to appear at all.
    fn is_blank(&self) -> bool {
        self.escapes.len() <= self.spared() && self.undecided.len() > self.probes / 2
    }

    /// The steps of the look after one to `reach`.
    fn next_cost(&self, reach: u64, reference_length: usize) -> f64 {
        let share_not_skipped = STEPS_A_TURN / (reference_length as f64).max(STEPS_A_TURN);
        self.undecided.len().max(FEWEST_PROBES_COSTED) as f64
            * GROWTH as f64
            * reach as f64
            * share_not_skipped
    }
}

impl Job<'_> {
    /// The scene's limit.
    pub fn limit(&self, scene: &Scene) -> Result<u64> {
        self.limit_from(scene, LOWEST_LIMIT, PROBES)
    }

    /// The same by about this many probes, where `auto` is known to be at least `lowest`.
    pub(super) fn limit_from(&self, scene: &Scene, lowest: u64, probes: u64) -> Result<u64> {
        if let Some(limit) = scene.iterations {
            return Ok(limit);
        }
        let lowest = lowest.max(LOWEST_LIMIT);
        let undecided = pixels_or_probes(scene.size, probes);
        let mut findings = Findings {
            probes: undecided.len(),
            undecided,
            escapes: Vec::new(),
        };
        let mut reach = lowest;
        loop {
            reach = reach.saturating_mul(GROWTH).min(MOST_SHORT_ITERATIONS);
            let view = self.probing_view(scene, reach)?;
            self.control
                .begin_reusable("iteration limit", crate::control::Reuse::Briefly, 0);
            let pattern = view.list(findings.undecided.clone());
            findings.add(
                &Cpu::on_all_threads(&self.control, CHUNK)
                    .probe(&view, &pattern, Detail::COUNTS)?
                    .counts,
            );

            let enough = findings.needed().clamp(lowest, reach);
            let is_decided = findings.undecided.len() <= findings.spared();
            if is_decided || findings.escapes.is_empty() && self.is_deep_inside(scene, reach)? {
                return Ok(enough);
            }
            let reference_length = view.reference_length();
            // Then another look needs a longer reference, which is the slowest work there is.
            let has_used_up_reference = reference_length >= reach as usize;
            let cost = findings.next_cost(reach, reference_length);
            let is_changing = findings.is_blank() || enough > reach / GROWTH;
            if !is_changing
                && (cost > PATIENCE_ONCE_STEADY
                    || has_used_up_reference
                    || reach == MOST_SHORT_ITERATIONS)
            {
                return Ok(enough);
            }
            let is_endless = reach == MOST_SHORT_ITERATIONS
                || has_used_up_reference && reach >= LONGEST_REFERENCE;
            if cost > PATIENCE_WHILE_CHANGING || is_endless {
                self.warn(format!(
                    "iterations auto stopped at {reach} with pixels still undecided; name a higher limit to go on"
                ));
                return Ok(reach);
            }
        }
    }

    /// Whether a deep view lies within a large component of the set, or so near one that no limit
    /// within reach shows anything. Squares of points around it, which `f64` can tell apart, decide.
    fn is_deep_inside(&self, scene: &Scene, reach: u64) -> Result<bool> {
        const SQUARES: [f64; 3] = [1e-9, 1e-12, 1e-15];
        let viewport = scene.viewport();
        let [x, y] = scene.center.to_f64();
        let square = |size: f64| {
            [
                [-1.0, -1.0],
                [-1.0, 1.0],
                [1.0, -1.0],
                [1.0, 1.0],
                [0.0, 0.0],
            ]
            .map(|[right, up]| [x + right * size, y + up * size])
        };
        let points: Points = SQUARES.into_iter().flat_map(square).collect();
        let none_escapes = |limit: u64| {
            // The kernels fuse operations on some machines, and an exact picture's limit may not depend on that.
            if scene.precision == Some(Precision::Integer) || !scene.is_quadratic() {
                let program = Program::of(scene);
                let offset = scene.start.to_f64();
                let julia = scene.julia.as_ref().map(|julia| julia.to_f64());
                let stays = |start: [f64; 2]| {
                    let c = julia.unwrap_or(start);
                    let step = |z: [f64; 2], n: u64| {
                        let goes_on =
                            z[0] * z[0] + z[1] * z[1] <= 4.0 && !self.control.is_cancelled();
                        goes_on.then(|| {
                            formula::step(
                                &mut Scalars::<f64>::unfused(),
                                program.line_after(n),
                                z,
                                &c,
                            )
                        })
                    };
                    (1..=limit)
                        .try_fold([start[0] + offset[0], start[1] + offset[1]], step)
                        .is_some()
                };
                let all_stay = points.iter().all(stays);
                return self.control.check().map(|()| all_stay);
            }
            let task = Task {
                julia: scene.julia.as_ref().map(|julia| julia.to_f64()),
                ..Task::counts(Precision::F64, limit)
            };
            Ok(!cpu::iterate(&task, &points, &self.control)?
                .counts
                .into_iter()
                .any(has_escaped))
        };
        // The short look settles most views at a fraction of the cost.
        Ok(viewport.radius() * viewport.unit() < SQUARES[0]
            && none_escapes(reach)?
            && none_escapes(reach.max(LONGEST_REFERENCE))?)
    }
}
