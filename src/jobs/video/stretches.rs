//! A film by way of a work folder. A piece is a stretch of its frames, finished: it has each frame as
//! a picture, and then the stretch as a video. It may lack either kind.

use super::{
    contents::Contents,
    report,
    target::{Target, finish, pass_on},
    write_directly,
};
use crate::{
    error::{Result, bad_input},
    formats::{Output, Piece, WorkFolder, Writer, own_png_pixels},
    jobs::{Report, Work, batch::make_folder},
    render::{
        Job,
        film::{Film, FrameMaker, Schedule},
    },
};
use rayon::prelude::*;
use std::path::Path;

impl Contents {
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
    let is_timed_alike = contents.is_timed_as(film);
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
