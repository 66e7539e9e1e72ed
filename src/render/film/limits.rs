//! The iteration limit of each frame of a film.

use super::{Film, Shot};
use crate::{error::Result, render::Job, tour::End};
use serde::{Deserialize, Serialize};
use std::num::NonZeroU64;

/// Views are probed this many octaves apart, or this many frames apart where the set itself changes.
const OCTAVES_BETWEEN_PROBES: f64 = 2.0;
const FRAMES_BETWEEN_PROBES: u32 = 4;
/// They get fewer probes than a still, since the frames between two take the higher need.
const PROBES: u64 = 2048;

/// What `--iterations auto` finds along a film.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Limits {
    /// By rising frame: the need from that frame on. For a shot that names one limit, it is that limit.
    needs: Vec<(u32, NonZeroU64)>,
}

impl Shot {
    /// The limit that both keyframes name.
    fn named_limit(&self) -> Option<u64> {
        self.leg
            .to
            .iterations
            .filter(|_| self.leg.from.iterations == self.leg.to.iterations)
    }

    fn frames_to_probe(&self) -> Vec<u32> {
        let mut frames = vec![self.first];
        let mut before = self.first;
        for frame in self.first + 1..=self.last {
            let has_changed = !self.leg.keeps_its_set() && frame - before >= FRAMES_BETWEEN_PROBES;
            if frame == self.last
                || has_changed
                || self.octaves_between(before, frame) >= OCTAVES_BETWEEN_PROBES
            {
                frames.push(frame);
                before = frame;
            }
        }
        frames
    }
}

impl Limits {
    pub fn probe(job: &Job<'_>, film: &Film) -> Result<Self> {
        let mut needs = Vec::new();
        for shot in &film.shots {
            match shot.named_limit() {
                Some(limit) => needs.push((shot.frames().start, limit)),
                None => needs.extend(needs_of(job, shot)?),
            }
        }
        Ok(Self::from_steps(needs))
    }

    pub fn from_steps(steps: impl IntoIterator<Item = (u32, u64)>) -> Self {
        let need = |(frame, limit)| (frame, NonZeroU64::new(limit).unwrap_or(NonZeroU64::MIN));
        let mut needs: Vec<_> = steps.into_iter().map(need).collect();
        needs.dedup_by_key(|(_, limit)| *limit);
        Self { needs }
    }

    pub fn is_sound(&self) -> bool {
        self.needs.first().is_some_and(|(frame, _)| *frame == 0)
            && self.needs.is_sorted_by_key(|(frame, _)| *frame)
            && self
                .needs
                .iter()
                .all(|(_, limit)| limit.get() <= crate::scene::MOST_ITERATIONS)
    }

    fn need(&self, frame: u32) -> u64 {
        let after = self.needs.partition_point(|(from, _)| *from <= frame);
        self.needs[after.saturating_sub(1)].1.get()
    }

    /// A limit that goes steadily from one keyframe's to the other's.
    pub fn steady(&self, shot: &Shot, frame: u32) -> f64 {
        let [from, to] = [(End::From, shot.first), (End::To, shot.last)]
            .map(|(end, frame)| shot.leg.end(end).iterations.unwrap_or(self.need(frame)) as f64);
        match shot.share(frame) {
            1.0 => to,
            share => from * libm::pow(to / from, share),
        }
    }

    /// A frame gets what it needs. But near a keyframe that names its limit it stays near that, by a factor of
    /// two for each octave of the way, so that the members do not change all at once.
    pub fn of(&self, shot: &Shot, frame: u32) -> u64 {
        if let Some(limit) = shot.named_limit() {
            return limit;
        }
        let named_ends = [(End::From, shot.first), (End::To, shot.last)]
            .into_iter()
            .filter(|(end, _)| shot.leg.end(*end).iterations.is_some());
        let octaves = named_ends
            .map(|(_, keyframe)| shot.octaves_between(keyframe, frame))
            .fold(f64::INFINITY, f64::min);
        let (steady, leeway) = (self.steady(shot, frame), libm::exp2(octaves));
        (self.need(frame) as f64)
            .clamp(steady / leeway, steady * leeway)
            .round() as u64
    }

    /// Whether the frame's limit is so near its need that a higher one would hardly change it.
    pub fn is_settled(&self, shot: &Shot, frame: u32) -> bool {
        4 * self.of(shot, frame) >= self.need(frame)
    }
}

/// What `auto` finds at each of these frames.
fn probe_frames(job: &Job<'_>, shot: &Shot, frames: &[u32]) -> Result<Vec<u64>> {
    let crossing = frames.partition_point(|&frame| shot.pose(frame).anchor == End::From);
    let mut needs = vec![0; frames.len()];
    // Going outwards from each end, every view can use the orbit of the one before.
    let halves: [Vec<usize>; 2] = [
        (0..crossing).collect(),
        (crossing..frames.len()).rev().collect(),
    ];
    for half in halves {
        let mut before: Option<usize> = None;
        for &index in &half {
            let mut view = shot.still(frames[index]);
            view.iterations = None;
            needs[index] = match before {
                None => {
                    let need = job.limit(&view)?;
                    job.control.begin("iteration limits", half.len() as u64);
                    need
                }
                // A need seldom falls faster than this, and a search that begins near its end is short.
                Some(before) => {
                    let octaves = shot
                        .octaves_between(frames[before], frames[index])
                        .clamp(2.0, 63.0);
                    job.without_progress().limit_from(
                        &view,
                        needs[before] >> octaves as u32,
                        PROBES,
                    )?
                }
            };
            job.control.advance(1);
            before = Some(index);
        }
    }
    Ok(needs)
}

/// Each need, with the first of the shot's frames that has it.
fn needs_of(job: &Job<'_>, shot: &Shot) -> Result<Vec<(u32, u64)>> {
    let frames = shot.frames_to_probe();
    let needs = probe_frames(job, shot, &frames)?;
    let mut steps = vec![(frames[0], needs[0])];
    for (frames, needs) in frames.windows(2).zip(needs.windows(2)) {
        // Where every frame is probed, each has its own need.
        let is_alone = frames[1] == frames[0] + 1;
        steps.push((
            frames[0] + 1,
            if is_alone {
                needs[1]
            } else {
                needs[0].max(needs[1])
            },
        ));
    }
    steps.retain(|(frame, _)| shot.frames().contains(frame));
    Ok(steps)
}
