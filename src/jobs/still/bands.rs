//! Encodes a picture's bands, and writes them to its file from the top down.

use crate::{
    error::{Error, Result},
    field::Strip,
    formats::{Format, Writer},
    render::{Layout, in_order},
};
use std::io::{Read, Seek, SeekFrom, Write};
use tempfile::SpooledTempFile;

/// About this many pixels may wait for their turn to be written.
const WAITING_PIXELS: usize = 1 << 24;
/// The lower half of a mirrored image waits in memory up to this size, and then on disk.
const MIRRORED_IN_MEMORY: usize = 64 << 20;

/// A band's rows in some format, and those of its mirror image if the picture has that.
pub(super) type EncodedBand = (Vec<u8>, Option<Vec<u8>>);

pub(super) fn max_waiting_bands(layout: &Layout) -> usize {
    WAITING_PIXELS / layout.pixels_a_band()
}

pub(super) fn encoded_band(
    format: Format,
    layout: &Layout,
    band: usize,
    strip: Strip,
) -> EncodedBand {
    let width = layout.size.width as usize;
    let mirrored = layout
        .has_mirror_image(band)
        .then(|| format.encode(strip.mirrored(width, format.depth()), width));
    (format.encode(strip, width), mirrored)
}

/// Gets, encodes and writes all the bands, on all threads. It is for bands that need no device.
pub(in crate::jobs) fn stream(
    layout: &Layout,
    writer: &mut Writer,
    strip_of: impl Fn(usize) -> Result<Strip> + Sync,
) -> Result<()> {
    let format = writer.format;
    let encode = |&band: &usize| Ok(encoded_band(format, layout, band, strip_of(band)?));
    let mut sink = BandSink::new(writer);
    let wave = max_waiting_bands(layout).max(2 * rayon::current_num_threads());
    for bands in Vec::from_iter(0..layout.bands()).chunks(wave) {
        in_order(bands, encode, |band| sink.write(band))?;
    }
    sink.finish()
}

/// Takes all the bands in order. Their mirror images come last in the file, and in the opposite order.
pub(super) struct BandSink<'a> {
    writer: &'a mut Writer,
    lower_half: SpooledTempFile,
    mirrored_lengths: Vec<usize>,
}

impl<'a> BandSink<'a> {
    pub fn new(writer: &'a mut Writer) -> Self {
        Self {
            lower_half: tempfile::spooled_tempfile_in(MIRRORED_IN_MEMORY, writer.folder()),
            mirrored_lengths: Vec::new(),
            writer,
        }
    }

    pub fn write(&mut self, (bytes, mirrored): EncodedBand) -> Result<()> {
        self.writer.write(&bytes)?;
        let Some(mirrored) = mirrored else {
            return Ok(());
        };
        self.mirrored_lengths.push(mirrored.len());
        self.lower_half
            .write_all(&mirrored)
            .map_err(|cause| Error::writing(self.writer.folder(), cause))
    }

    pub fn finish(mut self) -> Result<()> {
        let mut end: u64 = self
            .mirrored_lengths
            .iter()
            .map(|&length| length as u64)
            .sum();
        let mut bytes = Vec::new();
        for &length in self.mirrored_lengths.iter().rev() {
            end -= length as u64;
            bytes.resize(length, 0);
            self.lower_half
                .seek(SeekFrom::Start(end))
                .and_then(|_| self.lower_half.read_exact(&mut bytes))
                .map_err(|cause| Error::writing(self.writer.folder(), cause))?;
            self.writer.write(&bytes)?;
        }
        Ok(())
    }
}
