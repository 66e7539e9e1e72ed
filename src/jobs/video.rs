//! A zoom film. A piece is an eighth of an octave of its exponential map.

use super::{Report, Work, batch::make_folder};
use crate::{
    error::{Result, bad_input},
    field::{Field, Strip},
    formats::{Container, Encoder, Format, Manifest, WorkFolder, Writer, pack, unpack},
    render::{
        Job,
        film::{Film, FilmDecisions, FrameMaker, MapSampler, Source},
    },
};
use std::path::{Path, PathBuf};

pub(crate) fn run(
    job: &Job<'_>,
    film: &Film,
    output: Option<&Path>,
    work: Option<Work<'_>>,
) -> Result<Report> {
    let film = &Film {
        scene: work.map_or_else(
            || film.scene.clone(),
            |work| work.scene_to_resume(&film.scene),
        ),
        ..film.clone()
    };
    let output = output.filter(|_| work.is_none_or(|work| work.shard.is_none()));
    let target = output.map(|path| Target::checked(film, path)).transpose()?;
    let control = &job.control;
    let manifest = Manifest::of("video")
        .with("scene", film.scene.to_toml())
        .with("octaves", film.octaves)
        .with("spin", film.spin)
        .with("shortcuts", job.renderer.shortcuts);
    // The map is the same at any frame rate, which only `merge` takes from the folder.
    let timed = if output.is_some() {
        Manifest::proposing
    } else {
        Manifest::with
    };
    let manifest = timed(
        timed(manifest, "frames", film.frames.to_string()),
        "fps",
        film.fps.to_string(),
    );
    let mut folder = work
        .map(|work| WorkFolder::claim(work.folder, &manifest, work.share().of))
        .transpose()?;
    let job = &folder.as_ref().map_or_else(
        || job.clone(),
        |folder| job.saving_orbits_in(folder.orbit_store()),
    );
    let decisions = match &mut folder {
        Some(folder) => folder.decide(|| FilmDecisions::new(job, film))?,
        None => FilmDecisions::new(job, film)?,
    };
    folder
        .iter()
        .for_each(|folder| warn_of_old_limits(job, folder, &decisions));
    let mut sampler = MapSampler::new(job, film, &decisions)?;
    let report = Report::of(sampler.plan());
    if let Some((folder, work)) = folder.as_ref().zip(work) {
        let lacking = folder.lacking((0..film.pieces()).filter(|&piece| work.share().owns(piece)));
        control.begin("map", lacking.len() as u64);
        for piece in lacking {
            folder.save(
                piece,
                &pack(&Strip {
                    rgb: Vec::new(),
                    field: sampler.field(piece..piece + 1)?,
                }),
            )?;
            control.advance(1);
        }
    }
    if let Some(target) = target {
        let stored = folder.as_ref().map(|folder| |piece| load(folder, piece));
        let source = match &stored {
            Some(load) => Source::Stored(load),
            None => Source::Sampled(Box::new(sampler)),
        };
        target.write(job, film, FrameMaker::new(job, film, &decisions, source))?;
    }
    Ok(report)
}

/// Version 1 sampled a whole map with its last frame's limit.
fn warn_of_old_limits(job: &Job<'_>, folder: &WorkFolder, decisions: &FilmDecisions) {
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

pub(super) fn merge(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let manifest = &folder.manifest;
    let film = Film {
        scene: manifest.get("scene")?,
        frames: manifest.get("frames")?,
        fps: manifest.get("fps")?,
        octaves: manifest.get("octaves")?,
        spin: manifest.get("spin")?,
    };
    film.validate()?;
    folder.require_complete(film.pieces())?;
    let target = Target::checked(&film, path)?;
    let decisions = folder
        .decisions()?
        .map_or_else(|| FilmDecisions::new(job, &film), Ok)?;
    warn_of_old_limits(job, folder, &decisions);
    // Each frame's tone is probed afresh, and this computes the one orbit that serves them all.
    MapSampler::new(job, &film, &decisions)?;
    target.write(
        job,
        &film,
        FrameMaker::new(
            job,
            &film,
            &decisions,
            Source::Stored(&|piece| load(folder, piece)),
        ),
    )
}

fn load(folder: &WorkFolder, piece: usize) -> Result<Field> {
    folder.load(piece, unpack).map(|strip| strip.field)
}

enum Target<'a> {
    Video(&'a Path, Container),
    /// Numbered pictures: the folder, the name around the number, and the number's width.
    Frames {
        folder: &'a Path,
        before: String,
        after: String,
        width: usize,
    },
}

impl<'a> Target<'a> {
    /// Finds out now whatever would stop the film from being written.
    fn checked(film: &Film, path: &'a Path) -> Result<Self> {
        if let Some(container) = Container::of(path) {
            return Encoder::try_out(path, container, film.scene.size, film.fps)
                .map(|()| Self::Video(path, container));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let folder = path.parent().unwrap_or(Path::new(""));
        let pattern = name.rsplit_once('%').and_then(|(before, rest)| {
            let (digits, after) = rest.split_once('d')?;
            let width = if digits.is_empty() {
                0
            } else {
                digits.parse().ok().filter(|width| *width <= 20)?
            };
            Some(Self::Frames {
                folder,
                before: before.into(),
                after: after.into(),
                width,
            })
        });
        let target = pattern.filter(|_| Format::of(path).is_ok_and(Format::is_picture)).ok_or_else(|| {
            bad_input!(
                "output: {} is not an .mp4, .webm or .gif file, nor pictures such as frames/%05d.png",
                path.display()
            )
        })?;
        Format::of(path)?.check(film.scene.size)?;
        make_folder(folder)?;
        Writer::create(&target.path_of(0), film.scene.size, None)?;
        Ok(target)
    }

    fn path_of(&self, frame: u32) -> PathBuf {
        match self {
            Self::Video(path, _) => path.to_path_buf(),
            Self::Frames {
                folder,
                before,
                after,
                width,
            } => folder.join(format!("{before}{frame:0width$}{after}")),
        }
    }

    fn write(&self, job: &Job<'_>, film: &Film, mut frames: FrameMaker<'_>) -> Result<()> {
        let control = &job.control;
        let mut encoder = match *self {
            Self::Video(path, container) => {
                Some(Encoder::start(path, container, film.scene.size, film.fps)?)
            }
            Self::Frames { .. } => None,
        };
        control.begin("frames", film.frames.into());
        let mut rgb = frames.frame(0, Vec::new())?;
        let mut spent = Vec::new();
        for frame in 0..film.frames {
            let write = || match &mut encoder {
                Some(encoder) => encoder.write(&rgb),
                None => Writer::save_rgb(
                    &self.path_of(frame),
                    film.scene.size,
                    Some(&film.still(frame)),
                    &rgb,
                ),
            };
            let make_next = || {
                if frame + 1 < film.frames {
                    frames.frame(frame + 1, spent)
                } else {
                    Ok(spent)
                }
            };
            let (next, written) = rayon::join(make_next, write);
            // Ctrl-C reaches ffmpeg too, and its end is then no fault.
            control.check().and(written)?;
            spent = std::mem::replace(&mut rgb, next?);
            control.advance(1);
        }
        let finished = encoder.map(Encoder::finish).transpose();
        control
            .check()
            .and(finished)?
            .map_or(Ok(()), crate::formats::Output::commit)
    }
}
