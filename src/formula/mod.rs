//! What a step is, and what follows from it.
//!
//! A scene's formula becomes a [`Program`]. `forms` runs its lines in any arithmetic, which gives the
//! plain step, the perturbed one and their derivatives, in Rust and in WGSL. z² + c has kernels of its own
//! besides, and only it has a known `interior`.

mod forms;
mod interior;
mod scalars;
pub(crate) mod statistic;

pub(crate) use forms::{
    Arithmetic, Floats, Perturbed, Split, Tangents, WithTangents, apply, step, step_by,
};
pub(crate) use interior::{InteriorPlane, interior_margin, is_well_inside};
pub(crate) use scalars::Scalars;
pub(crate) use statistic::{MEMORY, Noting, Statistic};

use crate::scene::{Operation, Scene, degrees};
use std::sync::LazyLock;

/// Smoothing goes on until a step would take z past 2 to this. c then moves the count by less than 0.001.
pub(crate) const SMOOTHING_BITS: f64 = 11.0;

/// One line of a formula. It is homogeneous: scaling z by s scales its result by s^`degree`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Line {
    pub operations: Vec<Operation>,
    pub degree: u32,
    /// The degree of the value at each fold.
    pub fold_degrees: Vec<u32>,
    /// The bits of the cosine and the sine of each rotation.
    rotations: Vec<[u32; 2]>,
}

/// z_(n+1) comes from line n modulo their number.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Program {
    pub lines: Vec<Line>,
}

impl Line {
    fn new(operations: Vec<Operation>) -> Self {
        let folds = operations
            .iter()
            .zip(degrees(&operations))
            .filter(|(operation, _)| operation.is_fold());
        Self {
            degree: degrees(&operations).last().unwrap_or(1),
            fold_degrees: folds.map(|(_, degree)| degree).collect(),
            rotations: forms::rotations(&operations),
            operations,
        }
    }
}

impl Program {
    pub fn of(scene: &Scene) -> Self {
        Self {
            lines: scene
                .formula
                .lines(scene.power)
                .into_iter()
                .map(Line::new)
                .collect(),
        }
    }

    /// z² + c
    pub fn quadratic() -> &'static Self {
        static QUADRATIC: LazyLock<Program> = LazyLock::new(|| Program::of(&Scene::new()));
        &QUADRATIC
    }

    /// The line that makes the step from z_`n`.
    #[inline]
    pub fn line_after(&self, n: u64) -> &Line {
        &self.lines[(n % self.lines.len() as u64) as usize]
    }

    pub fn most_folds(&self) -> usize {
        self.lines
            .iter()
            .map(|line| line.fold_degrees.len())
            .max()
            .unwrap_or(0)
    }

    pub fn highest_degree(&self) -> u32 {
        self.lines.iter().map(|line| line.degree).max().unwrap_or(2)
    }

    /// log₂ of the degree that a step has on average.
    pub fn log_degree(&self) -> f64 {
        self.lines
            .iter()
            .map(|line| libm::log2(line.degree.into()))
            .sum::<f64>()
            / self.lines.len() as f64
    }

    /// For each n modulo the number of lines, how many average steps more than n − 1 lead to z_n.
    /// Adding it keeps the smooth count continuous where the lines' degrees differ.
    pub fn leads(&self) -> Vec<f64> {
        let lead_of = |line: &Line| libm::log2(line.degree.into()) / self.log_degree() - 1.0;
        let before =
            |n: usize| self.lines[..n].iter().map(lead_of).sum::<f64>() - lead_of(&self.lines[0]);
        (0..self.lines.len()).map(before).collect()
    }
}

/// Whether the set is its own mirror image in the real axis.
pub(crate) fn is_symmetric(scene: &Scene) -> bool {
    let lines = scene.formula.lines(scene.power);
    let has_a_hand = lines
        .iter()
        .flatten()
        .any(|operation| matches!(operation, Operation::AbsY | Operation::Rotate(_)));
    !has_a_hand
        && scene.start.im.is_zero()
        && scene.julia.as_ref().is_none_or(|julia| julia.im.is_zero())
}
