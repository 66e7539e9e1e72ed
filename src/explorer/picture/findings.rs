//! What has been worked out for one view that a change of colours leaves as it is.

use super::Request;
use crate::{
    color::{Tone, detail_needed},
    control::lock,
    error::Result,
    render::{Job, SampleMemo, tone_probes},
    scene::{Scene, Size},
};
use std::sync::{Mutex, OnceLock};

pub(super) struct Findings {
    /// With the default colours.
    request: Request,
    limit: OnceLock<u64>,
    tones: Mutex<Vec<(Probing, Tone)>>,
    /// Those of antialiasing, and of a relief.
    pub samples: SampleMemo,
}

/// What tells one way of measuring a view's tone from another.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Probing {
    size: Size,
    probes: usize,
    has_fractions: bool,
}

fn without_colors(request: &Request) -> Request {
    let mut request = request.clone();
    request.scene.look = Scene::new().look;
    request
}

impl Findings {
    /// The `previous` ones, if they hold for this request too. Says whether they do.
    pub fn after(previous: Option<Self>, request: &Request) -> (Self, bool) {
        let request = without_colors(request);
        match previous {
            Some(previous) if previous.request == request => (previous, true),
            _ => {
                let fresh = Self {
                    request,
                    limit: OnceLock::new(),
                    tones: Mutex::default(),
                    samples: SampleMemo::default(),
                };
                (fresh, false)
            }
        }
    }

    pub fn limit(&self, job: &Job<'_>) -> Result<u64> {
        match self.limit.get() {
            Some(&limit) => Ok(limit),
            None => job
                .limit(&self.request.scene)
                .map(|limit| *self.limit.get_or_init(|| limit)),
        }
    }

    /// As [`Job::tone`], for the view in any colours and at any size.
    pub fn tone(&self, job: &Job<'_>, scene: &Scene, limit: u64) -> Result<Option<Tone>> {
        if let Some(known) = self.known_tone(scene) {
            return Ok(Some(known));
        }
        let tone = job.tone(scene, limit)?;
        lock(&self.tones).extend(Probing::of(scene).zip(tone.clone()));
        Ok(tone)
    }

    pub fn known_tone(&self, scene: &Scene) -> Option<Tone> {
        let probing = Probing::of(scene)?;
        let tones = lock(&self.tones);
        tones
            .iter()
            .find(|(known, _)| *known == probing)
            .map(|(_, tone)| tone.clone())
    }
}

impl Probing {
    fn of(scene: &Scene) -> Option<Self> {
        Some(Self {
            size: scene.size,
            probes: tone_probes(scene)?.len(),
            has_fractions: detail_needed(scene).fractions,
        })
    }
}
