//! A film, written straight to its output or by way of a work folder.

pub(super) mod contents;
pub(super) mod stored_map;
pub(super) mod stretches;
mod target;

use super::{Report, Work};
use crate::{
    control::Control,
    error::{Result, bad_input},
    render::{
        Arithmetic, Job, Renderer,
        film::{Dive, Film, FrameMaker, Schedule},
    },
    scene::Precision,
    tour::Tour,
};
use std::path::Path;
use target::Target;

impl Renderer {
    /// Films a tour at `fps` frames a second. The path is an `.mp4`, `.webm` or `.gif` file, which need
    /// the ffmpeg program, or numbered pictures such as `frames/%05d.png`. Each file appears whole or not at all.
    ///
    /// # Errors
    /// As for [`Self::save`], and [`Error::Input`](crate::Error::Input) for a tour of fewer than two
    /// keyframes, or with two on one frame.
    pub fn save_film(
        &self,
        tour: &Tour,
        fps: f64,
        path: impl AsRef<Path>,
        control: &Control,
    ) -> Result<()> {
        run(
            &Job::new(self, control),
            &Film::of(tour, fps)?,
            Some(path.as_ref()),
            None,
        )
        .map(drop)
    }
}

pub(crate) fn dive(
    job: &Job<'_>,
    dive: &Dive,
    output: Option<&Path>,
    work: Option<Work<'_>>,
) -> Result<Report> {
    match work.filter(|work| stored_map::is_in(work.folder)) {
        Some(work) => {
            let scene = work.scene_to_resume(&dive.scene);
            stored_map::resume(
                job,
                &Dive {
                    scene,
                    ..dive.clone()
                },
                output,
                work,
            )
        }
        None => run(job, &dive.film()?, output, work),
    }
}

/// Only a shard may have no `output`.
pub(crate) fn run(
    job: &Job<'_>,
    film: &Film,
    output: Option<&Path>,
    work: Option<Work<'_>>,
) -> Result<Report> {
    film.require_memory()?;
    let target = match output.map(Target::named) {
        // A shard writes no output, and takes its name only as a hint.
        Some(named) if work.is_some_and(|work| work.shard.is_some()) => named.ok(),
        Some(named) => Some(named.and_then(|target| target.try_out(film).map(|()| target))?),
        None => None,
    };
    match (work, &target) {
        (Some(work), _) => stretches::run(job, film, target.as_ref(), work),
        (None, Some(target)) => write_directly(job, film, target),
        (None, None) => Err(bad_input!("name an output with -o")),
    }
}

fn write_directly(job: &Job<'_>, film: &Film, target: &Target<'_>) -> Result<Report> {
    let schedule = Schedule::new(job, film)?;
    let mut maker = FrameMaker::new(job, film, &schedule, 0..film.frames());
    target.write(film, &job.control, |frame, spent| maker.frame(frame, spent))?;
    Ok(report(job, schedule.deepest_arithmetic(film)))
}

fn report(job: &Job<'_>, Arithmetic { limit, precision }: Arithmetic) -> Report {
    Report::new(job, limit, |is_on_gpu| match precision {
        Precision::F64 if is_on_gpu => Precision::Deep,
        other => other,
    })
}
