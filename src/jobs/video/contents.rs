//! What a film's work folder holds: the film, how it is cut into stretches, and what they are finished as.

use super::target::{Target, encoding_of};
use crate::{
    error::Result,
    formats::{Container, Encoding, Format, Manifest, WorkFolder, extension},
    jobs::Work,
    render::{Job, film::Film},
    scene::Scene,
};
use std::{num::NonZeroU32, ops::Range, path::PathBuf};

pub(in crate::jobs) const KIND: &str = "film";
/// Each stretch starts with a whole picture and its own map, so short ones cost more. Long ones share out
/// unevenly, and are more to lose.
const FEWEST_USUAL_FRAMES: u32 = 12;
const MOST_FRAMES: u32 = 240;
const STRETCHES_A_SHARD: u32 = 4;
const FEWEST_STRETCHES: u32 = 16;
/// A shard that is not told the output keeps pictures too, up to this many pixels, so that they can be
/// merged into any format.
const MOST_PIXELS_IN_PICTURES: f64 = 1e9;
const NOTHING: &str = "nothing";
const PNG: &str = "png";

pub(super) struct Contents {
    pub film: Film,
    pub pieces: u32,
    video: Option<Container>,
    /// The pictures' extension.
    pub pictures: Option<String>,
}

/// The frames of the keyframes, as a manifest has them.
fn timing_of(film: &Film) -> String {
    let frames: Vec<String> = film
        .keyframes()
        .map(|(frame, _)| frame.to_string())
        .collect();
    frames.join(" ")
}

fn file_with(extension: &str) -> PathBuf {
    format!("file.{extension}").into()
}

/// Every shard gets as many, if there are frames enough.
fn stretches_for(frames: u32, shards: u32) -> u32 {
    let wanted = FEWEST_STRETCHES
        .max(STRETCHES_A_SHARD * shards)
        .min(frames / FEWEST_USUAL_FRAMES);
    wanted
        .max(frames.div_ceil(MOST_FRAMES))
        .next_multiple_of(shards)
        .min(frames)
}

impl Contents {
    /// What a new folder would hold.
    pub fn proposed(
        job: &Job<'_>,
        film: &Film,
        target: Option<&Target<'_>>,
        work: Work<'_>,
    ) -> Self {
        let try_out = |container| {
            encoding_of(film, container)
                .try_out(&work.folder.join("trial"))
                .map(|()| container)
        };
        let (video, pictures) = match target {
            // Any run but a shard has tried its output already.
            Some(Target::Video(_, container)) if work.shard.is_none() => (Some(*container), None),
            Some(Target::Video(_, container)) => match try_out(*container) {
                Ok(container) => (Some(container), None),
                Err(error) => {
                    job.warn(format!(
                        "{error}. So the shard keeps PNG frames, for merge to encode"
                    ));
                    (None, Some(PNG.to_owned()))
                }
            },
            Some(frames) => (None, Some(extension(&frames.path_of(0)))),
            None => {
                let video = try_out(Container::Mp4).ok();
                let is_small =
                    f64::from(film.frames()) * film.size().area() as f64 <= MOST_PIXELS_IN_PICTURES;
                (video, (is_small || video.is_none()).then(|| PNG.to_owned()))
            }
        };
        Self {
            film: film.clone(),
            pieces: stretches_for(film.frames(), work.share().of as u32),
            video,
            pictures,
        }
    }

    pub fn manifest(&self, shortcuts: bool) -> Manifest {
        let manifest = Manifest::of(KIND)
            .with("shortcuts", shortcuts)
            .proposing("keyframes", timing_of(&self.film))
            .proposing("fps", self.film.fps)
            .proposing("pieces", self.pieces)
            .proposing("video", self.video.map_or(NOTHING, Container::extension))
            .proposing("pictures", self.pictures.as_deref().unwrap_or(NOTHING));
        let scenes = self.film.keyframes().enumerate();
        scenes.fold(manifest, |manifest, (index, (_, scene))| {
            manifest.with(&format!("scene-{index}"), scene.to_toml())
        })
    }

    pub fn of(manifest: &Manifest) -> Result<Self> {
        let keyframe = |(index, frame): (usize, &str)| -> Result<(u32, Scene)> {
            Ok((
                frame.parse().unwrap_or(u32::MAX),
                manifest.get(&format!("scene-{index}"))?,
            ))
        };
        let keyframes = manifest
            .get::<String>("keyframes")?
            .split(' ')
            .enumerate()
            .map(keyframe)
            .collect::<Result<_>>()?;
        let film = Film::new(keyframes, manifest.get("fps")?)?;
        let pictures = file_with(&manifest.get::<String>("pictures")?);
        Ok(Self {
            pieces: manifest
                .get::<NonZeroU32>("pieces")?
                .get()
                .min(film.frames()),
            video: Container::of(&file_with(&manifest.get::<String>("video")?)),
            pictures: Format::of(&pictures)
                .is_ok_and(Format::is_picture)
                .then(|| extension(&pictures)),
            film,
        })
    }

    pub fn frames_of(&self, piece: usize) -> Range<u32> {
        let start = |piece: usize| {
            (piece as u64 * u64::from(self.film.frames()) / u64::from(self.pieces)) as u32
        };
        start(piece)..start(piece + 1)
    }

    pub fn encoding(&self) -> Option<Encoding> {
        self.video.map(|container| Encoding {
            shortest_stretch: Some(self.film.frames() / self.pieces),
            ..encoding_of(&self.film, container)
        })
    }

    pub fn is_timed_as(&self, film: &Film) -> bool {
        timing_of(film) == timing_of(&self.film) && film.fps == self.film.fps
    }

    pub fn is_finished_as(&self, target: &Target<'_>) -> bool {
        match target {
            Target::Video(_, container) => self.video == Some(*container),
            frames => self
                .pictures
                .as_ref()
                .is_some_and(|held| Format::of(&file_with(held)) == Format::of(&frames.path_of(0))),
        }
    }

    /// Whether the target needs no frame to be made again.
    pub fn can_give(&self, target: &Target<'_>) -> bool {
        self.is_finished_as(target) || self.pictures.as_deref() == Some(PNG)
    }

    pub fn warn_of_format(&self, job: &Job<'_>, folder: &WorkFolder) {
        let held = self
            .video
            .map(Container::extension)
            .or(self.pictures.as_deref())
            .unwrap_or(NOTHING);
        job.warn(format!(
            "the pieces in {} are finished as {held}, so this output's frames are all made again; give the shards the same -o",
            folder.path().display()
        ));
    }
}
