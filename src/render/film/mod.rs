//! Films: the frames of a tour, each made in the cheaper of two ways.
//!
//! A frame may be drawn as a still is. But where many frames have one centre, they come from an
//! exponential map: rings around that centre, each a little smaller than the last. Every ring is sampled
//! once, and every frame is resampled from the rings that it shows.

mod chunks;
mod cost;
mod descent;
mod dive;
mod frames;
mod geometry;
mod limits;
mod map;
mod resampler;
mod sampler;
mod schedule;
mod tones;

pub(crate) use descent::{Descent, MapDecisions};
pub(crate) use dive::Dive;
pub(crate) use frames::FrameMaker;

pub(crate) use sampler::MapSampler;
pub(crate) use schedule::Schedule;

use crate::{
    color::detail_needed,
    error::{Result, bad_input},
    memory,
    scene::{Scene, Size},
    tour::{Leg, Pose, Tour},
};
use map::Map;
use std::ops::Range;

const EASE_SECONDS: f64 = 2.0;

/// What a film shows.
#[derive(Debug, Clone)]
pub(crate) struct Film {
    /// Never empty. The first begins on frame 0.
    shots: Vec<Shot>,
    pub fps: f64,
}

/// A leg of the tour, with the frames of its two keyframes.
#[derive(Debug, Clone)]
struct Shot {
    leg: Leg,
    first: u32,
    last: u32,
    /// The share of its time in which it gathers speed, and that in which it comes to rest.
    ease: f64,
}

impl Shot {
    /// Its frames. A keyframe between two shots belongs to the one that arrives there.
    fn frames(&self) -> Range<u32> {
        self.first + u32::from(self.first > 0)..self.last + 1
    }

    /// How much of the leg lies behind at a frame, from 0 to 1: constant speed, with eased ends.
    fn share(&self, frame: impl Into<f64>) -> f64 {
        let frame = frame.into();
        if frame >= self.last.into() {
            return 1.0;
        }
        let time = (frame - f64::from(self.first)) / f64::from(self.last - self.first);
        // The integral of a speed that rises as 3t² − 2t³.
        let covered = |time: f64| {
            let t = (time / self.ease).min(1.0);
            (self.ease * t.powi(3) * (1.0 - t / 2.0) + (time - self.ease).max(0.0))
                / (1.0 - self.ease)
        };
        if time < 0.5 {
            covered(time)
        } else {
            1.0 - covered(1.0 - time)
        }
    }

    fn pose(&self, frame: u32) -> Pose {
        self.leg.pose(self.share(frame))
    }

    fn still(&self, frame: u32) -> Scene {
        self.leg.scene(self.share(frame))
    }

    /// How far the camera goes between two frames, in octaves.
    fn octaves_between(&self, one: u32, other: u32) -> f64 {
        self.leg.octaves() * (self.share(one) - self.share(other)).abs()
    }
}

impl Film {
    /// Each keyframe gets the frame that is nearest to its time.
    pub fn of(tour: &Tour, fps: f64) -> Result<Self> {
        tour.check()?;
        check_fps(fps)?;
        let mut keyframes: Vec<(u32, Scene)> = Vec::new();
        for (index, keyframe) in tour.keyframes.iter().enumerate() {
            let frame = ((keyframe.time - tour.keyframes[0].time) * fps).round() as u32;
            if keyframes.last().is_some_and(|(before, _)| *before == frame) {
                let error = bad_input!(
                    "time: at {fps} frames a second it falls on the frame of the keyframe before"
                );
                return Err(tour.blame(index, "time", error));
            }
            keyframes.push((frame, keyframe.scene.clone()));
        }
        Self::new(keyframes, fps)
    }

    /// The frames must rise from 0, but a film of one frame has two keyframes on it.
    pub fn new(keyframes: Vec<(u32, Scene)>, fps: f64) -> Result<Self> {
        check_fps(fps)?;
        let frames: Vec<u32> = keyframes.iter().map(|(frame, _)| *frame).collect();
        let rises = frames.is_sorted_by(|a, b| a < b) && frames.last() < Some(&u32::MAX);
        if !(frames == [0, 0] || frames.len() > 1 && frames[0] == 0 && rises) {
            return Err(bad_input!("the film's keyframes are out of order"));
        }
        keyframes
            .iter()
            .try_for_each(|(_, scene)| scene.validate())?;
        let shot = |pair: &[(u32, Scene)]| {
            let [(first, from), (last, to)] = [pair[0].clone(), pair[1].clone()];
            Shot {
                leg: Leg::new(from, to),
                first,
                last,
                ease: (EASE_SECONDS * fps / f64::from(last - first + 1)).min(0.15),
            }
        };
        Ok(Self {
            shots: keyframes.windows(2).map(shot).collect(),
            fps,
        })
    }

    pub fn keyframes(&self) -> impl Iterator<Item = (u32, &Scene)> {
        let later = self.shots.iter().map(|shot| (shot.last, &shot.leg.to));
        std::iter::once((0, &self.shots[0].leg.from)).chain(later)
    }

    pub fn frames(&self) -> u32 {
        self.shots.last().map_or(0, |shot| shot.last + 1)
    }

    pub fn size(&self) -> Size {
        self.shots[0].leg.to.size
    }

    /// The still picture that a frame stands for.
    pub fn still(&self, frame: u32) -> Scene {
        self.shot_of(frame).still(frame)
    }

    fn shot_of(&self, frame: u32) -> &Shot {
        let index = self.shots.partition_point(|shot| shot.last < frame);
        &self.shots[index.min(self.shots.len() - 1)]
    }

    /// The last of the keyframes with the highest zoom.
    fn deepest_keyframe(&self) -> (u32, &Scene) {
        let depth = |scene: &Scene| scene.zoom().to_wide().log2();
        let deepest = self
            .keyframes()
            .max_by(|a, b| depth(a.1).total_cmp(&depth(b.1)));
        deepest.unwrap_or((0, &self.shots[0].leg.from))
    }

    /// Refuses a size at which the rings in view, and a few frames, do not fit.
    pub fn require_memory(&self) -> Result<()> {
        let map = Map::new(&self.shots[0].leg.to, 0.0);
        let bytes_a_sample = self
            .keyframes()
            .map(|(_, scene)| detail_needed(scene).bytes_a_sample())
            .max();
        let samples = (map.rings_in_view() + 2 * map.rings_an_octave) as u64 * map.around as u64;
        let bytes = samples * bytes_a_sample.unwrap_or(0) as u64 + 40 * map.size.area();
        memory::require(
            bytes,
            "a film of this size",
            "lower the size or the samples",
        )
    }
}

fn check_fps(fps: f64) -> Result<()> {
    if (0.01..=1000.0).contains(&fps) {
        Ok(())
    } else {
        Err(bad_input!("fps: {fps} is not from 0.01 to 1000"))
    }
}
