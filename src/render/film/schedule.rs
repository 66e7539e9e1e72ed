//! What is decided once for a whole film. A work folder records it.

use super::{Descent, Film, MapDecisions, Shot, cost::mapped_runs, limits::Limits, map::Map};
use crate::{
    error::{Result, bad_input},
    render::{Arithmetic, Job, Workload, precision::precision_for},
    scene::Scene,
};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    /// Whether the precisions are those that a GPU runs.
    is_for_gpu: bool,
    limits: Limits,
    /// In order, the runs of frames that come from a map each. None goes past its shot.
    mapped: Vec<Range<u32>>,
    /// If it is there, the colourings that depend on the limit take this for it throughout.
    color_limit: Option<u64>,
}

impl Schedule {
    /// Probes the film, and picks the device.
    pub fn new(job: &Job<'_>, film: &Film) -> Result<Self> {
        let limits = Limits::probe(job, film)?;
        let mut mapped = Vec::new();
        for shot in &film.shots {
            mapped.extend(mapped_runs(&job.without_progress(), shot, &limits)?);
        }
        let mut schedule = Self {
            is_for_gpu: false,
            limits,
            mapped,
            color_limit: None,
        };
        schedule.choose_device(job, film)?;
        schedule.is_for_gpu = job.decides_for_gpu();
        Ok(schedule)
    }

    /// For a dive whose frames all come from one map, which has these decisions.
    pub fn of_one_map(film: &Film, descent: &Descent, decisions: &MapDecisions) -> Self {
        let shot = &film.shots[0];
        let limit = |frame: u32| {
            (
                frame,
                decisions
                    .at(descent.octaves * (1.0 - shot.share(frame)))
                    .limit,
            )
        };
        Self {
            is_for_gpu: false,
            limits: Limits::from_steps(shot.frames().map(limit)),
            mapped: vec![shot.frames()],
            color_limit: Some(decisions.highest_limit()),
        }
    }

    /// The decisions for one map of all the frames of a dive. No depth gets a lower limit than the last frame.
    pub fn decisions_for_one_map(&self, film: &Film, descent: &Descent) -> MapDecisions {
        let shot = &film.shots[0];
        let lowest = self.limit(film, shot.last);
        MapDecisions::new(
            descent,
            shot,
            shot.frames(),
            |frame| self.limit(film, frame).max(lowest),
            self.is_for_gpu,
        )
    }

    /// Refuses a recorded schedule that is not for this film.
    pub fn check(&self, film: &Film) -> Result<()> {
        let fits =
            |run: &Range<u32>| run.start < run.end && run.end <= film.shot_of(run.start).last + 1;
        let is_sound = self.limits.is_sound()
            && self.mapped.iter().all(fits)
            && self.mapped.is_sorted_by(|a, b| a.end <= b.start);
        is_sound.then_some(()).ok_or_else(|| {
            bad_input!("the work folder's decisions.toml is damaged; delete that file and run the job again")
        })
    }

    /// Picks the job's device, unless it has one, and refuses one that cannot run the film.
    pub fn choose_device(&self, job: &Job<'_>, film: &Film) -> Result<()> {
        // Views on the way cost less than the deepest, and a resampled pixel far less than a sample.
        const COST_ON_THE_WAY: f64 = 0.5;
        const COST_OF_RESAMPLING: f64 = 0.05;
        let (frame, scene) = film.deepest_keyframe();
        let map = Map::new(scene, 0.0);
        let octaves = |run: &Range<u32>| {
            film.shot_of(run.start)
                .octaves_between(run.start, run.end - 1)
                + 2.0
        };
        let in_maps = self.mapped.iter().map(octaves).sum::<f64>()
            * (map.rings_an_octave * map.around) as f64;
        let mapped = f64::from(self.mapped_frames());
        let pixels = map.size.area() as f64;
        let in_stills = (f64::from(film.frames()) - mapped) * pixels;
        job.choose_device(Workload {
            scene,
            limit: self.limit(film, frame),
            samples: (in_maps + in_stills) * COST_ON_THE_WAY + mapped * pixels * COST_OF_RESAMPLING,
        })
    }

    pub fn mapped_frames(&self) -> u32 {
        self.mapped.iter().map(|run| run.end - run.start).sum()
    }

    /// The arithmetic of the film's deepest keyframe.
    pub fn deepest_arithmetic(&self, film: &Film) -> Arithmetic {
        let (frame, scene) = film.deepest_keyframe();
        self.arithmetic(scene, self.limit(film, frame))
    }

    pub(super) fn limit(&self, film: &Film, frame: u32) -> u64 {
        self.limits.of(film.shot_of(frame), frame)
    }

    /// The limit for the colourings that depend on it. It changes steadily, and `bands` keeps its stripes.
    pub(super) fn color_limit(&self, film: &Film, frame: u32) -> u64 {
        let steady = self.limits.steady(film.shot_of(frame), frame).round() as u64;
        let is_even_or_odd_as_at_first = (steady ^ self.limit(film, 0)) & 1 == 0;
        self.color_limit
            .unwrap_or(steady + u64::from(!is_even_or_odd_as_at_first))
    }

    pub(super) fn arithmetic(&self, scene: &Scene, limit: u64) -> Arithmetic {
        Arithmetic {
            limit,
            precision: precision_for(scene, limit, self.is_for_gpu),
        }
    }

    /// The run that a frame is in, if it comes from a map.
    pub(super) fn run_of(&self, frame: u32) -> Option<Range<u32>> {
        let index = self.mapped.partition_point(|run| run.end <= frame);
        self.mapped
            .get(index)
            .filter(|run| run.contains(&frame))
            .cloned()
    }

    pub(super) fn map_of(&self, shot: &Shot, run: Range<u32>) -> (Descent, MapDecisions) {
        let descent = Descent::of(shot, run.clone());
        let decisions = MapDecisions::new(
            &descent,
            shot,
            run,
            |frame| self.limits.of(shot, frame),
            self.is_for_gpu,
        );
        (descent, decisions)
    }

    /// Has every frame come from a map, whatever that costs. All must have one centre.
    pub fn all_mapped(self, film: &Film) -> Self {
        Self {
            mapped: film.shots.iter().map(Shot::frames).collect(),
            ..self
        }
    }
}
