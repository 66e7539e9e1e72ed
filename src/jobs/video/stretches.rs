//! A film by way of a work folder. A piece is a stretch of its frames, finished: it has each frame as
//! a picture, and then the stretch as a video. It may lack either kind.

use super::{
    report,
    target::{Target, encoding_of, finish, pass_on},
    write_directly,
};
use crate::{
    error::{Result, bad_input},
    formats::{
        Container, Encoding, Format, Manifest, Output, Piece, WorkFolder, Writer, extension,
        own_png_pixels,
    },
    jobs::{Report, Work, batch::make_folder},
    render::{
        Job,
        film::{Film, FrameMaker, Schedule},
    },
    scene::Scene,
};
use rayon::prelude::*;
use std::{num::NonZeroU32, ops::Range, path::Path};

pub(in crate::jobs) const KIND: &str = "film";
/// Each stretch starts with a whole picture and its own map, so short ones cost more. Long ones share out
/// unevenly, and are more to lose.
const USUAL_FRAMES: Range<u32> = 12..240;
const STRETCHES_A_SHARD: u32 = 4;
const FEWEST_STRETCHES: u32 = 16;
/// A shard that is not told the output keeps pictures too, up to this many pixels, so that they can be
/// merged into any format.
const MOST_PIXELS_IN_PICTURES: f64 = 1e9;
const NOTHING: &str = "nothing";

/// What a folder holds.
struct Contents {
    film: Film,
    pieces: u32,
    video: Option<Container>,
    /// The pictures' extension.
    pictures: Option<String>,
}

fn timing_of(film: &Film) -> String {
    let frames: Vec<String> = film
        .keyframes()
        .map(|(frame, _)| frame.to_string())
        .collect();
    frames.join(" ")
}

impl Contents {
    fn proposed(job: &Job<'_>, film: &Film, target: Option<&Target<'_>>, work: Work<'_>) -> Self {
        let (frames, shards) = (film.frames(), work.share().of as u32);
        let wanted = FEWEST_STRETCHES
            .max(STRETCHES_A_SHARD * shards)
            .min(frames / USUAL_FRAMES.start);
        let pieces = wanted
            .max(frames.div_ceil(USUAL_FRAMES.end))
            .next_multiple_of(shards)
            .min(frames);
        let try_out = |container| {
            encoding_of(film, container)
                .try_out(&work.folder.join("trial"))
                .map(|()| container)
        };
        let png = || Some("png".to_owned());
        let (video, pictures) = match target {
            // Any other run has tried its output already.
            Some(Target::Video(_, container)) if work.shard.is_none() => (Some(*container), None),
            Some(Target::Video(_, container)) => match try_out(*container) {
                Ok(container) => (Some(container), None),
                Err(error) => {
                    job.warn(format!(
                        "{error}. So the shard keeps PNG frames, for merge to encode"
                    ));
                    (None, png())
                }
            },
            Some(frames) => (None, Some(extension(&frames.path_of(0)))),
            None => {
                let video = try_out(Container::Mp4).ok();
                let is_small =
                    f64::from(frames) * film.size().area() as f64 <= MOST_PIXELS_IN_PICTURES;
                (video, png().filter(|_| is_small || video.is_none()))
            }
        };
        Self {
            film: film.clone(),
            pieces,
            video,
            pictures,
        }
    }

    fn manifest(&self, shortcuts: bool) -> Manifest {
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

    fn of(manifest: &Manifest) -> Result<Self> {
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
        let file_of = |key: &str| {
            manifest
                .get::<String>(key)
                .map(|extension| Path::new(key).with_extension(extension.replace(['/', '\\'], "")))
        };
        let pictures = file_of("pictures")?;
        Ok(Self {
            pieces: manifest
                .get::<NonZeroU32>("pieces")?
                .get()
                .min(film.frames()),
            video: Container::of(&file_of("video")?),
            pictures: Format::of(&pictures)
                .is_ok_and(Format::is_picture)
                .then(|| extension(&pictures)),
            film,
        })
    }

    fn frames_of(&self, piece: usize) -> Range<u32> {
        let start = |piece: usize| {
            (piece as u64 * u64::from(self.film.frames()) / u64::from(self.pieces)) as u32
        };
        start(piece)..start(piece + 1)
    }

    fn encoding(&self) -> Option<Encoding> {
        self.video.map(|container| Encoding {
            shortest_stretch: Some(self.film.frames() / self.pieces),
            ..encoding_of(&self.film, container)
        })
    }

    /// Makes pieces that follow one another.
    fn make(
        &self,
        job: &Job<'_>,
        folder: &WorkFolder,
        schedule: &Schedule,
        pieces: &[usize],
    ) -> Result<()> {
        let frames = self.frames_of(pieces[0]).start..self.frames_of(pieces[pieces.len() - 1]).end;
        let mut maker = FrameMaker::new(job, &self.film, schedule, frames);
        for &piece in pieces {
            let mut encoder = self
                .encoding()
                .map(|encoding| encoding.start(&folder.path().join("stretch")))
                .transpose()?;
            let mut writer = folder.begin_piece(piece)?;
            let write = |frame: u32, rgb: &[u8]| {
                encoder
                    .iter_mut()
                    .try_for_each(|encoder| encoder.write(rgb))?;
                let Some(extension) = &self.pictures else {
                    return Ok(());
                };
                let path = folder.path().join("frame").with_extension(extension);
                Writer::draft_rgb(&path, &self.film.still(frame), rgb)?
                    .map_or(Ok(()), |picture| writer.add_draft(&picture))
            };
            pass_on(
                self.frames_of(piece),
                &job.control,
                |frame, spent| maker.frame(frame, spent),
                write,
            )?;
            encoder.map_or(Ok(()), |encoder| {
                writer.add_draft(&finish(encoder, &job.control)?)
            })?;
            writer.commit()?;
        }
        Ok(())
    }

    fn is_finished_as(&self, target: &Target<'_>) -> bool {
        let format = |path: &Path| Format::of(path).ok();
        match target {
            Target::Video(_, container) => self.video == Some(*container),
            frames => {
                self.pictures
                    .as_ref()
                    .and_then(|held| format(&Path::new("a").with_extension(held)))
                    == format(&frames.path_of(0))
            }
        }
    }

    fn can_give(&self, target: &Target<'_>) -> bool {
        self.is_finished_as(target) || self.pictures.as_deref() == Some("png")
    }

    /// The folder must be complete, and able to give the target.
    fn join(&self, job: &Job<'_>, folder: &WorkFolder, target: &Target<'_>) -> Result<()> {
        let control = &job.control;
        let open = |piece: usize| {
            Ok((
                folder.open_piece(piece)?,
                self.frames_of(piece).len() as u32,
            ))
        };
        let numbers = 0..self.pieces as usize;
        control.begin("joining", self.pieces.into());
        match (target, self.encoding()) {
            _ if !self.is_finished_as(target) => self.encode_pictures(job, folder, target),
            (Target::Video(path, _), Some(encoding)) => {
                let pieces: Vec<(Piece, u32)> = numbers.map(open).collect::<Result<_>>()?;
                encoding
                    .join(folder.path(), &pieces, path, control)?
                    .commit()
            }
            _ => numbers.into_par_iter().try_for_each(|number| {
                let piece = folder.open_piece(number)?;
                for (part, frame) in self.frames_of(number).enumerate() {
                    control.check()?;
                    Output::save(&target.path_of(frame), &piece.read(part)?)?;
                }
                control.advance(1);
                Ok(())
            }),
        }
    }

    fn encode_pictures(
        &self,
        job: &Job<'_>,
        folder: &WorkFolder,
        target: &Target<'_>,
    ) -> Result<()> {
        let mut number = 0;
        target.write(&self.film, &job.control, |frame, _| {
            number += usize::from(!self.frames_of(number).contains(&frame));
            let piece = folder.open_piece(number)?;
            let file = piece.read((frame - self.frames_of(number).start) as usize)?;
            own_png_pixels(&file, self.film.size()).ok_or_else(|| piece.damage())
        })
    }

    fn warn_of_format(&self, job: &Job<'_>, folder: &WorkFolder) {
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

pub(super) fn run(
    job: &Job<'_>,
    film: &Film,
    target: Option<&Target<'_>>,
    work: Work<'_>,
) -> Result<Report> {
    make_folder(work.folder)?;
    let manifest = Contents::proposed(job, film, target, work).manifest(job.renderer.shortcuts);
    let mut folder = WorkFolder::claim(work.folder, &manifest, work.share().of)?;
    let job = &job.saving_orbits_in(folder.orbit_store());
    let contents = Contents::of(&folder.manifest)?;
    let target = target.filter(|_| work.shard.is_none());
    let is_timed_alike =
        timing_of(film) == timing_of(&contents.film) && film.fps == contents.film.fps;
    if !is_timed_alike {
        job.warn(format!(
            "{} holds this film with other times, as {} frames at {} a second, so {}",
            work.folder.display(),
            contents.film.frames(),
            contents.film.fps,
            if target.is_some() {
                "its pieces are not used"
            } else {
                "the shard keeps to those"
            }
        ));
    } else if target.is_some_and(|target| !contents.can_give(target)) {
        contents.warn_of_format(job, &folder);
    }
    if let Some(target) = target.filter(|target| !is_timed_alike || !contents.can_give(target)) {
        return write_directly(job, film, target);
    }

    let film = &contents.film;
    let schedule = folder.decide(|| Schedule::new(job, film))?;
    schedule.check(film)?;
    schedule.choose_device(job, film)?;
    let lacking =
        folder.lacking((0..contents.pieces as usize).filter(|&piece| work.share().owns(piece)));
    job.control.begin(
        "frames",
        lacking
            .iter()
            .map(|&piece| contents.frames_of(piece).len() as u64)
            .sum(),
    );
    for pieces in lacking.chunk_by(|one, next| one + 1 == *next) {
        contents.make(job, &folder, &schedule, pieces)?;
    }
    target.map_or(Ok(()), |target| contents.join(job, &folder, target))?;
    Ok(report(job, schedule.deepest_arithmetic(film)))
}

pub(in crate::jobs) fn merge(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let contents = Contents::of(&folder.manifest)
        .map_err(|error| bad_input!("{} is damaged: {error}", folder.path().display()))?;
    folder.require_complete(contents.pieces as usize)?;
    let target = Target::named(path)?;
    // Joining a video needs no encoder, and takes less time than trying one would.
    if !(contents.is_finished_as(&target) && matches!(target, Target::Video(..))) {
        contents.film.require_memory()?;
        target.try_out(&contents.film)?;
    }
    if contents.can_give(&target) {
        return contents.join(job, folder, &target);
    }
    contents.warn_of_format(job, folder);
    write_directly(job, &contents.film, &target).map(drop)
}
