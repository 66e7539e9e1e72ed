//! What one map covers, and the limit and the precision at each depth of it.
//!
//! Depths here are *heights*: octaves outside the map's deepest frame.

use super::{
    Shot,
    map::{Map, PIECES_AN_OCTAVE},
};
use crate::{
    render::{Arithmetic, precision::precision_for},
    scene::Scene,
};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A run of views around one centre.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Descent {
    /// The deepest of them.
    pub scene: Scene,
    /// The height of the widest.
    pub octaves: f64,
}

impl Descent {
    pub(super) fn of(shot: &Shot, run: Range<u32>) -> Self {
        let mut ends = [run.start, run.end - 1];
        ends.sort_by(|a, b| shot.pose(*b).width.total_cmp(&shot.pose(*a).width));
        let [widest, deepest] = ends.map(|frame| shot.pose(frame));
        let mut scene = shot.still(ends[1]);
        scene.center = shot.leg.end(deepest.anchor).center.clone();
        // The samples must hold what the colours of any frame need.
        scene.look.slope = shot.leg.from.look.slope.max(shot.leg.to.look.slope);
        Self {
            scene,
            octaves: widest.width - deepest.width,
        }
    }

    pub(super) fn map(&self) -> Map {
        Map::new(&self.scene, self.octaves)
    }

    /// log₂ of the width of the deepest view.
    pub(super) fn width(&self) -> f64 {
        self.scene.width().log2()
    }

    /// How many pieces its map has.
    pub fn pieces(&self) -> usize {
        self.map().octaves * PIECES_AN_OCTAVE
    }

    /// The view in which the rings at a height are sampled.
    pub(super) fn view_at(&self, height: f64) -> Scene {
        let mut scene = Scene {
            size: self.map().size,
            ..self.scene.clone()
        };
        scene.magnify(-height, 15);
        scene
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub(crate) struct MapDecisions {
    /// By rising height, the first from 0.
    stretches: Vec<Stretch>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stretch {
    from_height: u32,
    #[serde(flatten)]
    arithmetic: Arithmetic,
}

#[derive(Deserialize)]
struct Stored {
    stretches: Vec<Stretch>,
}

impl TryFrom<Stored> for MapDecisions {
    type Error = &'static str;

    fn try_from(Stored { stretches }: Stored) -> Result<Self, Self::Error> {
        let starts_at_zero = stretches
            .first()
            .is_some_and(|first| first.from_height == 0);
        let is_sound = starts_at_zero && stretches.is_sorted_by_key(|stretch| stretch.from_height);
        is_sound
            .then_some(Self { stretches })
            .ok_or("the stretches do not rise from height 0")
    }
}

impl MapDecisions {
    /// Each height gets the highest limit of the frames of `run` that are next to it.
    pub(super) fn new(
        descent: &Descent,
        shot: &Shot,
        run: Range<u32>,
        limit_of: impl Fn(u32) -> u64,
        is_for_gpu: bool,
    ) -> Self {
        let top = descent.map().top as usize;
        let deepest = shot.pose(run.start).width.min(shot.pose(run.end - 1).width);
        let mut limits = vec![1; top + 1];
        for frame in run.clone() {
            let neighbours = [
                frame.saturating_sub(1).max(run.start),
                (frame + 1).min(run.end - 1),
            ];
            let [one, other] = neighbours.map(|frame| (shot.pose(frame).width - deepest) as usize);
            let limit = limit_of(frame);
            for highest in &mut limits[one.min(other).min(top)..=(one.max(other) + 1).min(top)] {
                *highest = limit.max(*highest);
            }
        }
        let stretch = |(from_height, limit): (u32, u64)| Stretch {
            from_height,
            arithmetic: Arithmetic {
                limit,
                precision: precision_for(&descent.view_at(from_height.into()), limit, is_for_gpu),
            },
        };
        let mut stretches: Vec<Stretch> = (0..).zip(limits).map(stretch).collect();
        stretches.dedup_by_key(|stretch| stretch.arithmetic);
        Self { stretches }
    }

    pub fn at(&self, height: f64) -> Arithmetic {
        let after = self
            .stretches
            .partition_point(|stretch| f64::from(stretch.from_height) <= height);
        self.stretches[after.saturating_sub(1)].arithmetic
    }

    pub fn all(&self) -> impl Iterator<Item = Arithmetic> {
        self.stretches.iter().map(|stretch| stretch.arithmetic)
    }

    pub fn highest_limit(&self) -> u64 {
        self.all()
            .map(|arithmetic| arithmetic.limit)
            .max()
            .unwrap_or(1)
    }
}
