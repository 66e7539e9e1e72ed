//! A zoom film. A piece is an eighth of an octave of its exponential map.

use super::{Report, Work, batch::make_folder};
use crate::{
    control::Control,
    error::{Result, bad_input},
    field::{Field, Strip},
    formats::{Container, Encoder, Format, Manifest, WorkFolder, Writer, pack, unpack},
    render::{
        Renderer,
        zoom::{Film, Projector, Surveyor},
    },
};
use std::path::{Path, PathBuf};

pub(crate) fn run(
    renderer: &Renderer,
    film: &Film,
    output: Option<&Path>,
    work: Option<Work<'_>>,
    control: &Control,
) -> Result<Report> {
    let output = output.filter(|_| work.is_none_or(|work| work.shard.is_none()));
    let target = output.map(|path| Target::rehearse(film, path)).transpose()?;
    let manifest = Manifest::of("video")
        .with("scene", film.scene.to_toml())
        .with("frames", film.frames)
        .with("fps", film.fps)
        .with("octaves", film.octaves)
        .with("spin", film.spin)
        .with("shortcuts", renderer.shortcuts);
    let folder = work.map(|work| WorkFolder::claim(work.folder, &manifest, work.share().of)).transpose()?;
    let mut surveyor = Surveyor::new(renderer, film, control)?;
    let (report, limit) = (Report::of(surveyor.plan()), surveyor.limit);
    if let Some((folder, work)) = folder.as_ref().zip(work) {
        let lacking = folder.lacking((0..film.pieces()).filter(|&piece| work.share().owns(piece)));
        control.begin("map", lacking.len() as u64);
        for piece in lacking {
            folder.save(piece, &pack(&Strip { rgb: Vec::new(), field: surveyor.piece(piece, control)? }))?;
            control.advance(1);
        }
    }
    if let Some(target) = target {
        let fetch = |piece| match &folder {
            Some(folder) => load(folder, piece),
            None => surveyor.piece(piece, control),
        };
        target.write(renderer, film, limit, fetch, control)?;
    }
    Ok(report)
}

pub(super) fn merge(renderer: &Renderer, folder: &WorkFolder, path: &Path, control: &Control) -> Result<()> {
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
    let target = Target::rehearse(&film, path)?;
    // Each frame's tone is probed afresh, and that needs the limit and the orbit.
    let limit = Surveyor::new(renderer, &film, control)?.limit;
    target.write(renderer, &film, limit, |piece| load(folder, piece), control)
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
    fn rehearse(film: &Film, path: &'a Path) -> Result<Self> {
        if let Some(container) = Container::of(path) {
            return Encoder::rehearse(path, container, film.scene.size, film.fps)
                .map(|()| Self::Video(path, container));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let folder = path.parent().unwrap_or(Path::new(""));
        let pattern = name.rsplit_once('%').and_then(|(before, rest)| {
            let (digits, after) = rest.split_once('d')?;
            let width = if digits.is_empty() { 0 } else { digits.parse().ok().filter(|width| *width <= 20)? };
            Some(Self::Frames { folder, before: before.into(), after: after.into(), width })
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
            Self::Frames { folder, before, after, width } => folder.join(format!("{before}{frame:0width$}{after}")),
        }
    }

    fn write(
        &self,
        renderer: &Renderer,
        film: &Film,
        limit: u32,
        mut fetch: impl FnMut(usize) -> Result<Field>,
        control: &Control,
    ) -> Result<()> {
        let mut encoder = match *self {
            Self::Video(path, container) => Some(Encoder::start(path, container, film.scene.size, film.fps)?),
            Self::Frames { .. } => None,
        };
        let mut projector = Projector::new(renderer, film, limit);
        control.begin("frames", film.frames.into());
        for frame in 0..film.frames {
            let rgb = projector.frame(frame, &mut fetch, control)?;
            let written = match &mut encoder {
                Some(encoder) => encoder.write(&rgb),
                None => Writer::save_rgb(&self.path_of(frame), film.scene.size, Some(&film.still(frame)), &rgb),
            };
            // Ctrl-C reaches ffmpeg too, and its end is then no fault.
            control.check().and(written)?;
            control.advance(1);
        }
        let finished = encoder.map(Encoder::finish).transpose();
        control.check().and(finished)?.map_or(Ok(()), crate::formats::Output::commit)
    }
}
