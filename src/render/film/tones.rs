//! The tone of each frame of a film.

use super::{Film, FilmDecisions};
use crate::{color::Tone, error::Result, render::Job};

/// The tone is averaged over this much of the zoom on each side of a frame, and this many frames at most.
const OCTAVES: f64 = 0.12;
const MOST_FRAMES: f64 = 8.0;

/// The tones of the stills around the current frame, by frame.
#[derive(Debug, Default)]
pub(super) struct Tones(Vec<(u32, Tone)>);

impl Tones {
    /// The mean tone of the stills around a frame. Each alone has some noise, which would flicker.
    /// Frames are asked for in order.
    pub fn steady(
        &mut self,
        job: &Job<'_>,
        film: &Film,
        decisions: &FilmDecisions,
        frame: u32,
    ) -> Result<Tone> {
        let speed = film.octaves / f64::from(film.frames);
        let reach = ((OCTAVES / speed).min(MOST_FRAMES) as u32)
            .min(frame)
            .min(film.frames - 1 - frame);
        self.0.retain(|&(of, _)| of + reach >= frame);
        for next in self.0.last().map_or(frame, |(last, _)| last + 1)..=frame + reach {
            let limit = decisions
                .at(film.octaves * (1.0 - film.progress(next)))
                .limit;
            self.0.push((
                next,
                job.tone(&film.still(next), limit)?.unwrap_or_default(),
            ));
        }
        let weight = |of: u32| f64::from((reach + 1).saturating_sub(of.abs_diff(frame)));
        Ok(Tone::blend(
            &self
                .0
                .iter()
                .map(|(of, tone)| (weight(*of), tone))
                .collect::<Vec<_>>(),
        ))
    }
}
