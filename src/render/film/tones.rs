//! The tone of each frame of a film. Each view's alone has some noise, which would flicker, so a frame
//! gets a mean of those around it. A keyframe gets its own.

use super::{Film, Schedule, Shot};
use crate::{color::Tone, error::Result, render::Job};
use std::collections::{BTreeMap, btree_map::Entry};

/// The tone is measured at *marks*, evenly spaced in time. They are about this many octaves apart, but
/// from one to four frames.
const OCTAVES_BETWEEN_MARKS: f64 = 0.055;
const MOST_FRAMES_BETWEEN_MARKS: f64 = 4.0;
/// The mean reaches this many octaves to each side, and this many marks at most.
const OCTAVES: f64 = 0.12;
const MOST_MARKS: f64 = 4.0;

/// The tones around the current frame, by the first frame of their shot and their mark.
#[derive(Debug, Default)]
pub(super) struct Tones(BTreeMap<(u32, u32), Tone>);

fn intervals_of(shot: &Shot) -> f64 {
    let frames = f64::from(shot.last - shot.first).max(1.0);
    (shot.leg.octaves() / OCTAVES_BETWEEN_MARKS)
        .clamp(frames / MOST_FRAMES_BETWEEN_MARKS, frames)
        .ceil()
}

impl Tones {
    pub fn steady(
        &mut self,
        job: &Job<'_>,
        film: &Film,
        schedule: &Schedule,
        frame: u32,
    ) -> Result<Tone> {
        let shot = film.shot_of(frame);
        let intervals = intervals_of(shot);
        let frames = f64::from(shot.last - shot.first).max(1.0);
        let place = f64::from(frame - shot.first) * intervals / frames;
        let reach = (OCTAVES * intervals / shot.leg.octaves())
            .floor()
            .min(MOST_MARKS)
            .min(place)
            .min(intervals - place);
        let marks = (place - reach).floor() as u32..=(place + reach).ceil().min(intervals) as u32;
        self.0
            .retain(|(first, mark), _| *first == shot.first && marks.contains(mark));
        for mark in marks {
            if let Entry::Vacant(entry) = self.0.entry((shot.first, mark)) {
                let time = f64::from(shot.first) + f64::from(mark) * frames / intervals;
                let limit = schedule.limit(film, (time.round() as u32).min(shot.last));
                let tone = job.tone(&shot.leg.scene(shot.share(time)), limit)?;
                entry.insert(tone.unwrap_or_default());
            }
        }
        let weight = |mark: u32| (reach + 1.0 - (f64::from(mark) - place).abs()).max(0.0);
        let parts: Vec<(f64, &Tone)> = self
            .0
            .iter()
            .map(|((_, mark), tone)| (weight(*mark), tone))
            .collect();
        Ok(Tone::blend(&parts))
    }
}
