//! What is decided once for a whole job. A work folder records it, so that pieces fit together
//! whichever device, machine or release made them.

use super::{
    Job, Layout, Workload,
    precision::precision_for,
    probes::{CHUNK, tone_probes},
    runs_out,
};
use crate::{
    color::{Tone, detail_needed},
    cpu::Cpu,
    error::Result,
    pipeline::Sample,
    scene::{Precision, Samples, Scene},
};
use serde::{Deserialize, Serialize};
use std::num::NonZeroU64;

/// How the escape-time loop runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Arithmetic {
    #[serde(deserialize_with = "limit_in_range")]
    pub limit: u64,
    pub precision: Precision,
}

fn limit_in_range<'de, D: serde::Deserializer<'de>>(source: D) -> Result<u64, D::Error> {
    let limit = NonZeroU64::deserialize(source)?.get();
    (limit <= crate::scene::MOST_ITERATIONS)
        .then_some(limit)
        .ok_or(serde::de::Error::custom("the limit is too high"))
}

/// The decisions for one picture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Decisions {
    #[serde(flatten)]
    pub arithmetic: Arithmetic,
    /// `None` where no colour depends on it.
    pub tone: Option<Tone>,
}

impl Job<'_> {
    /// Probes the scene, and picks the device. A job that wants no colours needs no tone.
    pub fn decide(&self, scene: &Scene, wants_color: bool) -> Result<Decisions> {
        scene.validate()?;
        if let Some(precision) = runs_out(scene) {
            self.warn(format!(
                "precision {precision} has run out: neighbouring pixels fall on the same number; use --precision auto"
            ));
        }
        let limit = self.limit(scene)?;
        let tone = if wants_color {
            self.tone(scene, limit)?
        } else {
            None
        };
        self.choose_device_for(scene, limit)?;
        Ok(Decisions {
            arithmetic: self.arithmetic(scene, limit),
            tone,
        })
    }

    pub(super) fn choose_device_for(&self, scene: &Scene, limit: u64) -> Result<()> {
        // Adaptive sampling takes about as long as 2×2 samples.
        let side = if let Samples::Grid(side) = scene.samples {
            side
        } else {
            2
        };
        let share = if Layout::is_mirrored(scene, self.renderer.shortcuts) {
            0.5
        } else {
            1.0
        };
        let samples = scene.size.area() as f64 * f64::from(side * side) * share;
        self.choose_device(Workload {
            scene,
            limit,
            samples,
        })
    }

    /// For the device that the job begins on. If a GPU joins a job in `f64` later, it takes `deep`.
    pub fn arithmetic(&self, scene: &Scene, limit: u64) -> Arithmetic {
        Arithmetic {
            limit,
            precision: precision_for(scene, limit, self.decides_for_gpu()),
        }
    }

    /// The tone of the scene, if its colours depend on one.
    pub fn tone(&self, scene: &Scene, limit: u64) -> Result<Option<Tone>> {
        let Some(offsets) = tone_probes(scene) else {
            return Ok(None);
        };
        let detail = detail_needed(scene).smooth_at_most();
        let view = self.probing_view(scene, limit)?;
        let field = Cpu::on_all_threads(&self.control, CHUNK).sample(
            &view,
            &[view.list(offsets)],
            detail,
        )?;
        Ok(Some(Tone::measure(&field)))
    }
}
