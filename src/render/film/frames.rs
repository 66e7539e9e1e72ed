//! Makes a film's frames, each in the way that its schedule says.

use super::{
    Descent, Film, Schedule, Shot,
    resampler::{Resampler, StoredMap},
    tones::Tones,
};
use crate::{
    color::{Shading, Tone},
    error::Result,
    field::Channels,
    render::{Decisions, Job},
    scene::{Precision, Scene},
    tour::End,
};
use std::ops::Range;

/// Makes some frames in order. On one device, each is the same whichever others are made with it.
pub(crate) struct FrameMaker<'a> {
    job: Job<'a>,
    film: &'a Film,
    schedule: &'a Schedule,
    frames: Range<u32>,
    tones: Tones,
    /// With the run of frames that it serves.
    resampler: Option<(Range<u32>, Resampler<'a>)>,
    /// The keyframe whose reference orbit the job holds.
    anchor: Option<u32>,
}

impl<'a> FrameMaker<'a> {
    pub fn new(job: &Job<'a>, film: &'a Film, schedule: &'a Schedule, frames: Range<u32>) -> Self {
        Self {
            job: job.without_progress(),
            film,
            schedule,
            frames,
            tones: Tones::default(),
            resampler: None,
            anchor: None,
        }
    }

    /// Has all its frames come from a map that is already sampled.
    pub fn with_stored_map(mut self, descent: Descent, map: StoredMap<'a>) -> Self {
        let resampler = Resampler::of_stored(&self.job, descent, map);
        self.resampler = Some((self.frames.clone(), resampler));
        self
    }

    /// The frame's sRGB bytes, perhaps in the memory of a `spent` frame.
    pub fn frame(&mut self, frame: u32, spent: Vec<u8>) -> Result<Vec<u8>> {
        let shot = self.film.shot_of(frame);
        let scene = shot.still(frame);
        self.resampler.take_if(|(run, _)| !run.contains(&frame));
        self.hold_anchors_orbit(shot, frame, &scene)?;
        let tone = self
            .tones
            .steady(&self.job, self.film, self.schedule, frame)?;
        let color_limit = self.schedule.color_limit(self.film, frame);
        if let (None, Some(run)) = (&self.resampler, self.schedule.run_of(frame)) {
            let (descent, decisions) = self.schedule.map_of(shot, run.clone());
            let wanted =
                [frame, run.end.min(self.frames.end) - 1].map(|frame| shot.pose(frame).width);
            let resampler =
                Resampler::new(&self.job, descent, decisions, wanted[0].min(wanted[1]))?;
            self.resampler = Some((run, resampler));
        }
        match &mut self.resampler {
            Some((_, resampler)) => {
                resampler.frame(&scene, shot.pose(frame).width, (color_limit, tone), spent)
            }
            None => self.draw(&scene, frame, color_limit, tone),
        }
    }

    fn draw(&self, scene: &Scene, frame: u32, color_limit: u64, tone: Tone) -> Result<Vec<u8>> {
        let decisions = Decisions {
            arithmetic: self
                .schedule
                .arithmetic(scene, self.schedule.limit(self.film, frame)),
            tone: Some(tone.clone()),
        };
        let mut painter = self.job.painter_by(&decisions, scene, Channels::COLOR)?;
        if color_limit != decisions.arithmetic.limit {
            painter.shading = Some(Shading::new(scene, color_limit, tone));
        }
        Ok(painter.whole()?.rgb)
    }

    /// The camera stays so near the keyframe that it comes from or goes to that one orbit serves all the views
    /// on the way. On the way in, each view would otherwise outgrow the orbit of the one before.
    fn hold_anchors_orbit(&mut self, shot: &Shot, frame: u32, scene: &Scene) -> Result<()> {
        let end = shot.pose(frame).anchor;
        let keyframe = if end == End::From {
            shot.first
        } else {
            shot.last
        };
        let precision = self
            .schedule
            .arithmetic(scene, self.schedule.limit(self.film, frame))
            .precision;
        if self.anchor == Some(keyframe)
            || precision != Precision::Deep
            || !shot.leg.keeps_its_set()
        {
            return Ok(());
        }
        self.anchor = Some(keyframe);
        self.job
            .probing_view(shot.leg.end(end), self.schedule.limit(self.film, keyframe))
            .map(drop)
    }
}
