//! What goes into the finished picture of one view. It is found as `render` finds it, with an orbit of
//! the view's own, so that the two pictures are the same. A change of colours leaves all of it as it is.

use super::Request;
use crate::{
    color::{Tone, detail_needed},
    control::lock,
    error::Result,
    render::{Job, OrbitCache, SampleMemo, tone_probes},
    scene::Scene,
};
use std::sync::{Arc, Mutex, OnceLock};

pub(super) struct Findings {
    /// With the default colours.
    request: Request,
    pub orbits: Arc<OrbitCache>,
    limit: OnceLock<u64>,
    tones: Mutex<Vec<(Probing, Tone)>>,
    pub samples: SampleMemo,
}

/// What tells one way of measuring a view's tone from another.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Probing {
    probes: usize,
    has_fractions: bool,
}

impl Findings {
    /// As much of the `previous` ones as holds for this request too.
    pub fn after(previous: Option<Self>, request: &Request) -> Self {
        let mut request = request.clone();
        request.scene.look = Scene::new().look;
        let samples = match previous {
            Some(previous) if previous.request == request => return previous,
            Some(mut previous) => {
                previous.request.scene.iterations = request.scene.iterations;
                (previous.request == request).then_some(previous.samples)
            }
            None => None,
        };
        Self {
            request,
            orbits: Arc::default(),
            limit: OnceLock::new(),
            tones: Mutex::default(),
            samples: samples.unwrap_or_default(),
        }
    }

    /// Once it is known, the view has been begun on before.
    pub fn known_limit(&self) -> Option<u64> {
        self.limit.get().copied()
    }

    pub fn limit(&self, job: &Job<'_>) -> Result<u64> {
        let limit = self
            .known_limit()
            .map_or_else(|| job.limit(&self.request.scene), Ok)?;
        Ok(*self.limit.get_or_init(|| limit))
    }

    /// As [`Job::tone`], for the view in any colours.
    pub fn tone(&self, job: &Job<'_>, scene: &Scene) -> Result<Option<Tone>> {
        if let Some(known) = self.known_tone(scene) {
            return Ok(Some(known));
        }
        let tone = job.tone(scene, self.limit(job)?)?;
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
            probes: tone_probes(scene)?.len(),
            has_fractions: detail_needed(scene).fractions,
        })
    }
}
