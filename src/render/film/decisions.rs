//! The limit and the precision at each depth of a film.

use super::{Film, map::Map};
use crate::{
    error::Result,
    render::{Arithmetic, Job},
};
use serde::{Deserialize, Serialize};

/// The views on the way are probed this many octaves apart, and more sparsely than a still, since
/// each stretch of the map takes the highest limit of several.
const OCTAVES_BETWEEN_PROBES: u32 = 2;
const PROBES: u64 = 2048;

/// Depths here are *heights*: octaves outside the last frame.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub(crate) struct FilmDecisions {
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

impl TryFrom<Stored> for FilmDecisions {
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

impl FilmDecisions {
    /// The last frame's limit serves most films throughout. But a film may pass the set's edge and end
    /// inside it, or in an empty place, and then views on the way need more.
    pub fn new(job: &Job<'_>, film: &Film) -> Result<Self> {
        let map = Map::new(film);
        let top = map.top as u32;
        let last_frames = job.limit(&film.scene)?;
        let mut needs = vec![last_frames];
        if film.scene.iterations.is_none() {
            // Going outwards, each view can use the orbit of the one before.
            for step in 1..=top.div_ceil(OCTAVES_BETWEEN_PROBES) {
                let mut view = film.scene.clone();
                view.magnify(
                    -f64::from(step * OCTAVES_BETWEEN_PROBES).min(film.octaves),
                    15,
                );
                needs.push(job.limit_from(&view, last_frames, PROBES)?);
            }
        }
        // A ring shows in the views around its own, and whole in those just outside it.
        let limit_at = |height: u32| {
            let nearest = (height / OCTAVES_BETWEEN_PROBES) as usize;
            needs
                .iter()
                .skip(nearest.saturating_sub(1))
                .take(4)
                .copied()
                .max()
                .unwrap_or(last_frames)
        };
        film.choose_device(job, last_frames)?;
        let mut stretches: Vec<Stretch> = Vec::new();
        for from_height in 0..=top {
            let arithmetic = job.arithmetic(
                &film.view_at(&map, from_height.into()),
                limit_at(from_height),
            );
            if stretches
                .last()
                .is_none_or(|last| last.arithmetic != arithmetic)
            {
                stretches.push(Stretch {
                    from_height,
                    arithmetic,
                });
            }
        }
        Ok(Self { stretches })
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

    /// Colourings that depend on the limit use this one throughout.
    pub fn highest_limit(&self) -> u64 {
        self.all()
            .map(|arithmetic| arithmetic.limit)
            .max()
            .unwrap_or(1)
    }
}
