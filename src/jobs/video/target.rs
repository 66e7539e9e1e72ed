//! Where a film's frames go.

use crate::{
    control::Control,
    error::{Result, bad_input},
    formats::{Container, Encoder, Encoding, Format, Output, Writer},
    jobs::batch::make_folder,
    render::film::Film,
};
use std::{
    ops::Range,
    path::{Path, PathBuf},
};

pub(super) enum Target<'a> {
    Video(&'a Path, Container),
    /// Numbered pictures: the folder, the name around the number, and the number's width.
    Frames {
        folder: &'a Path,
        before: String,
        after: String,
        width: usize,
    },
}

pub(super) fn encoding_of(film: &Film, container: Container) -> Encoding {
    Encoding {
        container,
        size: film.size(),
        fps: film.fps,
        shortest_stretch: None,
    }
}

impl<'a> Target<'a> {
    /// Reads the name, and touches no file.
    pub fn named(path: &'a Path) -> Result<Self> {
        if let Some(container) = Container::of(path) {
            return Ok(Self::Video(path, container));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let pattern = name.rsplit_once('%').and_then(|(before, rest)| {
            let (digits, after) = rest.split_once('d')?;
            let width = if digits.is_empty() {
                0
            } else {
                digits.parse().ok().filter(|width| *width <= 20)?
            };
            Some(Self::Frames {
                folder: path.parent().unwrap_or(Path::new("")),
                before: before.into(),
                after: after.into(),
                width,
            })
        });
        pattern.filter(|_| Format::of(path).is_ok_and(Format::is_picture)).ok_or_else(|| {
            bad_input!("output: {} is not an .mp4, .webm or .gif file, nor pictures such as frames/%05d.png", path.display())
        })
    }

    /// Finds out now whatever would stop the film from being written.
    pub fn try_out(&self, film: &Film) -> Result<()> {
        match *self {
            Self::Video(path, container) => encoding_of(film, container).try_out(path),
            Self::Frames { folder, .. } => {
                Format::of(&self.path_of(0))?.check(film.size())?;
                make_folder(folder)?;
                Writer::create(&self.path_of(0), film.size(), None).map(drop)
            }
        }
    }

    pub fn path_of(&self, frame: u32) -> PathBuf {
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

    /// Writes all the frames, which `make` gives as [`pass_on`] says.
    pub fn write(
        &self,
        film: &Film,
        control: &Control,
        make: impl FnMut(u32, Vec<u8>) -> Result<Vec<u8>> + Send,
    ) -> Result<()> {
        control.begin("frames", film.frames().into());
        let Self::Video(path, container) = *self else {
            return Output::commit_aside(|commit| {
                pass_on(0..film.frames(), control, make, |frame, rgb| {
                    Writer::draft_rgb(&self.path_of(frame), &film.still(frame), rgb)?
                        .map_or(Ok(()), commit)
                })
            });
        };
        let mut encoder = encoding_of(film, container).start(path)?;
        pass_on(0..film.frames(), control, make, |_, rgb| encoder.write(rgb))?;
        finish(encoder, control)?.commit()
    }
}

pub(super) fn finish(encoder: Encoder, control: &Control) -> Result<Output> {
    let finished = encoder.finish();
    control.check().and(finished)
}

/// Writes each frame while the next is made. `make` may reuse the memory of the spent frame that it is given.
pub(super) fn pass_on(
    frames: Range<u32>,
    control: &Control,
    mut make: impl FnMut(u32, Vec<u8>) -> Result<Vec<u8>> + Send,
    mut write: impl FnMut(u32, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let mut rgb = make(frames.start, Vec::new())?;
    let mut spent = Vec::new();
    for frame in frames.clone() {
        let make_next = || {
            if frame + 1 < frames.end {
                make(frame + 1, spent)
            } else {
                Ok(spent)
            }
        };
        let (next, written) = rayon::join(make_next, || write(frame, &rgb));
        // Ctrl-C reaches ffmpeg too, and its end is then no fault.
        control.check().and(written)?;
        spent = std::mem::replace(&mut rgb, next?);
        control.advance(1);
    }
    Ok(())
}
