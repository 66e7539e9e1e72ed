//! How a picture's bands lie in the pieces of a work folder.

use super::bands::encoded_band;
use crate::{
    control::Control,
    error::Result,
    field::{Depth, Strip},
    formats::{Format, Manifest, WorkFolder, Writer, pack, unpack, zlib},
    render::Layout,
};
use std::{num::NonZeroUsize, ops::Range};

/// Enough pieces for even shares, and to lose little when a run is stopped.
const FEWEST_PIECES: usize = 256;
const PIECES_A_SHARD: usize = 32;
const MOST_PIXELS_A_PIECE: usize = 1 << 23;

/// A band's parts, in their order. One that it does not have is empty.
#[derive(Clone, Copy)]
enum Part {
    Rows,
    MirroredRows,
    Counts,
}
const PARTS_A_BAND: usize = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Packing {
    pub layout: Layout,
    /// The format in which bands are finished. Without one, a piece is one band's [`Strip`].
    pub format: Option<Format>,
    pub bands_a_piece: usize,
}

impl Packing {
    /// Proposes that bands be finished in `format`, if that is one whose file is only its bands in a row.
    pub fn propose(manifest: Manifest, layout: Layout, format: Format, shards: usize) -> Manifest {
        let bands = layout.bands() / FEWEST_PIECES.max(PIECES_A_SHARD * shards);
        let (name, bands) = match format {
            Format::Png(_) => ("png", bands),
            Format::Tiff(_) => ("tiff", bands),
            _ => ("nothing", 1),
        };
        manifest.proposing("finished-as", name).proposing(
            "bands-a-piece",
            bands
                .min(MOST_PIXELS_A_PIECE / layout.pixels_a_band())
                .max(1),
        )
    }

    pub fn of(manifest: &Manifest, layout: Layout, depth: Depth) -> Result<Self> {
        let format = match manifest.get::<String>("finished-as").as_deref() {
            Ok("png") => Some(Format::Png(depth)),
            Ok("tiff") => Some(Format::Tiff(depth)),
            _ => None,
        };
        let bands = format
            .map(|_| manifest.get::<NonZeroUsize>("bands-a-piece"))
            .transpose()?;
        Ok(Self {
            layout,
            format,
            bands_a_piece: bands.map_or(1, NonZeroUsize::get).min(layout.bands()),
        })
    }

    pub fn pieces(&self) -> usize {
        self.layout.bands().div_ceil(self.bands_a_piece)
    }

    pub fn bands_of(&self, piece: usize) -> Range<usize> {
        piece * self.bands_a_piece..((piece + 1) * self.bands_a_piece).min(self.layout.bands())
    }

    /// Takes the strips of the piece's bands from `next`.
    pub fn save(
        &self,
        folder: &WorkFolder,
        piece: usize,
        mut next: impl FnMut() -> Result<Strip>,
    ) -> Result<()> {
        let Some(format) = self.format else {
            return folder.save(piece, &pack(&next()?));
        };
        let mut writer = folder.begin_piece(piece)?;
        for band in self.bands_of(piece) {
            let mut strip = next()?;
            let mut counts = Vec::new();
            if !strip.field.counts.is_empty() {
                let field = std::mem::take(&mut strip.field);
                zlib::compress(
                    &pack(&Strip {
                        rgb: Vec::new(),
                        field,
                    }),
                    &mut counts,
                );
            }
            let (rows, mirrored) = encoded_band(format, &self.layout, band, strip);
            for part in [rows, mirrored.unwrap_or_default(), counts] {
                writer.add(&part[..])?;
            }
        }
        writer.commit()
    }

    fn number_of(&self, band: usize, part: Part) -> usize {
        band % self.bands_a_piece * PARTS_A_BAND + part as usize
    }

    /// A band, with what `wanted` needs of it.
    pub fn load(&self, folder: &WorkFolder, band: usize, wanted: Format) -> Result<Strip> {
        let Some(format) = self.format else {
            return folder.load(band, unpack);
        };
        let piece = folder.open_piece(band / self.bands_a_piece)?;
        let strip = if wanted.is_picture() {
            let rgb = format.decode(
                &piece.read(self.number_of(band, Part::Rows))?,
                self.layout.size.width as usize,
            );
            rgb.map(|rgb| Strip {
                rgb,
                ..Strip::default()
            })
        } else {
            zlib::decompress(&piece.read(self.number_of(band, Part::Counts))?, usize::MAX)
                .and_then(|bytes| unpack(&bytes))
        };
        strip.ok_or_else(|| piece.damage())
    }

    /// Gives the finished bands to a writer of their format. Progress counts the bands of the upper half.
    pub fn copy(&self, folder: &WorkFolder, writer: &mut Writer, control: &Control) -> Result<()> {
        let downwards = (0..self.pieces()).map(|piece| (piece, Part::Rows));
        let mirrored = (0..self.pieces())
            .rev()
            .filter(|_| self.layout.is_mirrored)
            .map(|piece| (piece, Part::MirroredRows));
        for (number, part) in downwards.chain(mirrored) {
            control.check()?;
            let piece = folder.open_piece(number)?;
            let bands = self.bands_of(number).len();
            piece.with_parts(|parts| {
                let mut strips: Vec<&[u8]> = parts
                    .into_iter()
                    .skip(part as usize)
                    .step_by(PARTS_A_BAND)
                    .collect();
                if strips.len() != bands {
                    return Err(piece.damage());
                }
                match part {
                    Part::MirroredRows => strips.reverse(),
                    _ => control.advance(bands as u64),
                }
                strips.retain(|strip| !strip.is_empty());
                writer.write_all(&strips)
            })??;
        }
        Ok(())
    }
}
