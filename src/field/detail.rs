//! How much to find out about each point.

use crate::{
    formula::Statistic,
    scene::{CycleMeasure, Precision},
};

/// What a sample holds besides its count. Whatever else is wanted, fractions are too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Detail {
    pub fractions: bool,
    pub distances: bool,
    /// The measure of a sample that escaped.
    pub statistic: Option<Statistic>,
    /// The measure of a member.
    pub cycle: Option<CycleMeasure>,
}

impl Detail {
    pub const COUNTS: Self = Self {
        fractions: false,
        distances: false,
        statistic: None,
        cycle: None,
    };
    pub const SMOOTH: Self = Self {
        fractions: true,
        ..Self::COUNTS
    };
    pub const DISTANCE: Self = Self {
        distances: true,
        ..Self::SMOOTH
    };

    pub fn has_measures(self) -> bool {
        self.statistic.is_some() || self.cycle.is_some()
    }

    /// Without an epoch.
    pub fn bytes_a_sample(self) -> usize {
        let words = 1
            + usize::from(self.fractions)
            + 2 * usize::from(self.distances)
            + usize::from(self.has_measures());
        size_of::<u32>() * words
    }

    /// All of both. A sample has room for one measure, so where they differ this one's stands.
    pub fn with(self, other: Self) -> Self {
        Self {
            fractions: self.fractions || other.fractions,
            distances: self.distances || other.distances,
            statistic: self.statistic.or(other.statistic),
            cycle: self.cycle.or(other.cycle),
        }
    }

    pub fn includes(self, other: Self) -> bool {
        other.with(self) == self
    }

    /// Fixed point gives nothing but counts, and integers only fractions besides.
    pub fn within(self, precision: Precision) -> Self {
        match precision {
            Precision::Q12 | Precision::Q13 => Self::COUNTS,
            Precision::Integer => self.smooth_at_most(),
            Precision::F32 | Precision::F64 | Precision::Deep => self,
        }
    }

    pub fn smooth_at_most(self) -> Self {
        Self {
            fractions: self.fractions,
            ..Self::COUNTS
        }
    }
}
