//! Work folders of versions 1 and 2, which hold a dive's map. A piece is an eighth of an octave of it.

use super::{report, target::Target};
use crate::{
    error::Result,
    field::Strip,
    formats::{Manifest, WorkFolder, pack, unpack},
    jobs::{Report, Work},
    render::{
        Job,
        film::{Descent, Dive, Film, FrameMaker, MapDecisions, MapSampler, Schedule},
    },
};
use std::path::Path;

pub(in crate::jobs) const KIND: &str = "video";

pub(super) fn is_in(folder: &Path) -> bool {
    WorkFolder::open(folder)
        .and_then(|folder| folder.manifest.get::<String>("kind"))
        .is_ok_and(|kind| kind == KIND)
}

pub(super) fn resume(
    job: &Job<'_>,
    dive: &Dive,
    output: Option<&Path>,
    work: Work<'_>,
) -> Result<Report> {
    let film = dive.film()?;
    let target = output
        .filter(|_| work.shard.is_none())
        .map(Target::named)
        .transpose()?;
    target.iter().try_for_each(|target| target.try_out(&film))?;
    // The map is the same at any frame rate, which only `merge` takes from the folder.
    let manifest = Manifest::of(KIND)
        .with("scene", dive.scene.to_toml())
        .with("octaves", dive.octaves)
        .with("spin", dive.spin)
        .with("shortcuts", job.renderer.shortcuts)
        .proposing("frames", dive.frames)
        .proposing("fps", dive.fps);
    let mut folder = WorkFolder::claim(work.folder, &manifest, work.share().of)?;
    let job = &job.saving_orbits_in(folder.orbit_store());
    let descent = descent_of(dive);
    let decisions = folder.decide(|| decide(job, &film, &descent))?;
    Schedule::of_one_map(&film, &descent, &decisions).choose_device(job, &film)?;
    let mut sampler = MapSampler::new(job, &descent, &decisions)?;
    let lacking = folder.lacking((0..descent.pieces()).filter(|&piece| work.share().owns(piece)));
    job.control.begin("map", lacking.len() as u64);
    for piece in lacking {
        let field = sampler.field(piece..piece + 1)?;
        folder.save(
            piece,
            &pack(&Strip {
                rgb: Vec::new(),
                field,
            }),
        )?;
        job.control.advance(1);
    }
    let report = report(job, decisions.at(0.0));
    warn_of_old_limits(job, &folder, &decisions);
    target.map_or(Ok(()), |target| {
        write(job, &folder, &film, (descent, decisions), &target)
    })?;
    Ok(report)
}

pub(in crate::jobs) fn merge(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let manifest = &folder.manifest;
    let dive = Dive {
        scene: manifest.get("scene")?,
        frames: manifest.get("frames")?,
        fps: manifest.get("fps")?,
        octaves: manifest.get("octaves")?,
        spin: manifest.get("spin")?,
    };
    let film = dive.film()?;
    film.require_memory()?;
    let descent = descent_of(&dive);
    folder.require_complete(descent.pieces())?;
    let target = Target::named(path)?;
    target.try_out(&film)?;
    let decisions = folder
        .decisions()?
        .map_or_else(|| decide(job, &film, &descent), Ok)?;
    warn_of_old_limits(job, folder, &decisions);
    write(job, folder, &film, (descent, decisions), &target)
}

fn descent_of(dive: &Dive) -> Descent {
    Descent {
        scene: dive.scene.clone(),
        octaves: dive.octaves,
    }
}

fn decide(job: &Job<'_>, film: &Film, descent: &Descent) -> Result<MapDecisions> {
    Ok(Schedule::new(job, film)?.decisions_for_one_map(film, descent))
}

/// Version 1 sampled a whole map with its last frame's limit.
fn warn_of_old_limits(job: &Job<'_>, folder: &WorkFolder, decisions: &MapDecisions) {
    let highest = decisions.highest_limit();
    let lowest = decisions.all().map(|arithmetic| arithmetic.limit).min();
    if folder.is_of_version_1() && lowest < Some(highest) {
        job.warn(format!(
            "some frames need {highest} iterations, which the pieces that an earlier release left in {} may lack; \
             if they are too black, begin a new folder",
            folder.path().display()
        ));
    }
}

fn write(
    job: &Job<'_>,
    folder: &WorkFolder,
    film: &Film,
    (descent, decisions): (Descent, MapDecisions),
    target: &Target<'_>,
) -> Result<()> {
    let schedule = Schedule::of_one_map(film, &descent, &decisions);
    let load = |piece| folder.load(piece, unpack).map(|strip| strip.field);
    let mut maker =
        FrameMaker::new(job, film, &schedule, 0..film.frames()).with_stored_map(descent, &load);
    target.write(film, &job.control, |frame, spent| maker.frame(frame, spent))
}
