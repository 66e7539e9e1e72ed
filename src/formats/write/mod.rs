//! Images out. Strips are encoded on any thread, and written in order as they come.

mod exr;
mod kfr;
mod png;
mod terminal;
mod tiff;

pub(crate) use kfr::kfr_text;
pub(crate) use png::own_png_pixels;

use super::{Output, extension, pack, unpack};
use crate::{
    color::Tone,
    error::{Error, Result, bad_input},
    field::{Channels, Depth, Strip},
    memory,
    scene::{Scene, Size},
};
use image::{ExtendedColorType, ImageEncoder, codecs};
use std::{
    borrow::Cow,
    io::{BufWriter, IoSlice, Write},
    path::Path,
};

/// The name under which a picture carries its scene.
pub(super) const SCENE_KEYWORD: &str = "mandelscope";
const JPEG_QUALITY: u8 = 92;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Png(Depth),
    Jpeg,
    Webp,
    Tiff(Depth),
    Ppm,
    Npy,
    Exr,
    Terminal,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            _ if path == Path::new("-") => Self::Terminal,
            "png" => Self::Png(Depth::Eight),
            "jpg" | "jpeg" => Self::Jpeg,
            "webp" => Self::Webp,
            "tif" | "tiff" => Self::Tiff(Depth::Eight),
            "ppm" => Self::Ppm,
            "npy" => Self::Npy,
            "exr" => Self::Exr,
            _ => {
                return Err(bad_input!(
                    "output: the extension of {} names no image format; use .png, .jpg, .webp, .tiff, .ppm, .npy or .exr",
                    path.display()
                ));
            }
        })
    }

    /// The format of `path`, with this many bits.
    pub fn at_depth(path: &Path, depth: Depth) -> Result<Self> {
        match (Self::of(path), depth) {
            (format, Depth::Eight) => format,
            (Ok(Self::Png(_)), _) => Ok(Self::Png(depth)),
            (Ok(Self::Tiff(_)), _) => Ok(Self::Tiff(depth)),
            _ => Err(bad_input!(
                "bit-depth: only .png and .tiff hold 16 bits a channel, and {} is neither",
                path.display()
            )),
        }
    }

    pub fn depth(self) -> Depth {
        self.channels().color.unwrap_or_default()
    }

    pub fn channels(self) -> Channels {
        match self {
            Self::Png(depth) | Self::Tiff(depth) => Channels {
                color: Some(depth),
                field: None,
            },
            Self::Npy => Channels::COUNTS,
            Self::Exr => Channels::RAW,
            _ => Channels::COLOR,
        }
    }

    pub fn is_picture(self) -> bool {
        self.channels().field.is_none()
    }

    /// Refuses a size that the format or the memory cannot hold.
    pub fn check(self, size: Size) -> Result<()> {
        let (name, longest_side, bytes_a_pixel) = match self {
            Self::Png(_) | Self::Tiff(_) | Self::Ppm | Self::Npy => return Ok(()),
            Self::Jpeg => ("JPEG", 65_500, 7),
            Self::Webp => ("WebP", 16_383, 16),
            Self::Exr => ("EXR", u32::MAX, 64),
            Self::Terminal => ("the terminal", 4096, 32),
        };
        if size.width.max(size.height) > longest_side {
            return Err(bad_input!(
                "size: {name} holds at most {longest_side} pixels a side, not {size}; use .png or .tiff"
            ));
        }
        memory::require(
            size.area() * bytes_a_pixel,
            &format!("{name} at the size {size}"),
            ".png, .tiff, .ppm and .npy need next to none",
        )
    }

    /// The pixels of a strip that [`Self::encode`] has encoded as PNG or TIFF.
    pub fn decode(self, encoded: &[u8], width: usize) -> Option<Vec<u8>> {
        match self {
            Self::Png(depth) => png::decode(encoded, width, depth),
            Self::Tiff(depth) => tiff::decode(encoded, width, depth),
            _ => None,
        }
    }

    /// The bytes to give [`Writer::write`] for a strip.
    pub fn encode(self, strip: Strip, width: usize) -> Vec<u8> {
        match self {
            Self::Png(depth) => png::encode(&strip.rgb, width, depth),
            Self::Tiff(depth) => tiff::encode(&strip.rgb, width, depth),
            Self::Ppm => strip.rgb,
            Self::Npy if !strip.field.epochs.is_empty() => strip
                .field
                .whole_counts()
                .into_iter()
                .flat_map(u64::to_le_bytes)
                .collect(),
            Self::Npy => strip
                .field
                .counts
                .iter()
                .flat_map(|count| count.to_le_bytes())
                .collect(),
            Self::Jpeg | Self::Webp | Self::Exr | Self::Terminal => pack(&strip),
        }
    }
}

/// NumPy 1.0, for unsigned numbers of `bytes` bytes in this shape.
pub(crate) fn npy_header(bytes: usize, shape: &[u32]) -> Vec<u8> {
    let shape: Vec<String> = shape.iter().map(u32::to_string).collect();
    let text = format!(
        "{{'descr': '<u{bytes}', 'fortran_order': False, 'shape': ({}), }}",
        shape.join(", ")
    );
    let padded = format!("{text:<117}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(padded.len() as u16).to_le_bytes()[..],
        padded.as_bytes(),
    ]
    .concat()
}

enum Progress {
    Png(png::Stream),
    Tiff(tiff::Stream),
    Plain,
    /// For the formats whose encoders want the whole image.
    Gathered(Strip),
}

pub(crate) struct Writer {
    pub format: Format,
    /// For raw data: the tone that `smooth` would use, so that recolouring need not probe for it.
    pub tone: Option<Tone>,
    size: Size,
    scene: Option<Scene>,
    /// `None` for the terminal.
    output: Option<Output>,
    progress: Progress,
}

impl Writer {
    /// `scene` goes into the formats that can carry it.
    pub fn create(path: &Path, size: Size, scene: Option<&Scene>) -> Result<Self> {
        Self::create_as(Format::of(path)?, path, size, scene)
    }

    pub fn create_as(
        format: Format,
        path: &Path,
        size: Size,
        scene: Option<&Scene>,
    ) -> Result<Self> {
        format.check(size)?;
        let mut output = (format != Format::Terminal)
            .then(|| Output::create(path))
            .transpose()?;
        let (header, progress) = match format {
            Format::Png(depth) => (
                png::header(size, depth, scene.map(Scene::to_toml).as_deref()),
                Progress::Png(png::Stream::new()),
            ),
            Format::Tiff(depth) => (
                tiff::header(),
                Progress::Tiff(tiff::Stream::new(size, depth)),
            ),
            Format::Ppm => (
                format!("P6\n{} {}\n255\n", size.width, size.height).into_bytes(),
                Progress::Plain,
            ),
            Format::Npy => {
                let bytes = if scene.is_some_and(Scene::has_long_limit) {
                    8
                } else {
                    4
                };
                (
                    npy_header(bytes, &[size.height, size.width]),
                    Progress::Plain,
                )
            }
            _ => (Vec::new(), Progress::Gathered(Strip::default())),
        };
        output
            .iter_mut()
            .try_for_each(|output| output.write(&header))?;
        Ok(Self {
            format,
            size,
            tone: None,
            scene: scene.cloned(),
            output,
            progress,
        })
    }

    /// Where large temporary data may go.
    pub fn folder(&self) -> &Path {
        self.output.as_ref().map_or(Path::new("."), Output::folder)
    }

    pub fn write(&mut self, encoded: &[u8]) -> Result<()> {
        self.write_all(&[encoded])
    }

    /// Writes encoded strips that follow one another, in as few calls of the system as can be.
    pub fn write_all(&mut self, strips: &[&[u8]]) -> Result<()> {
        let mut parts: Vec<Cow<'_, [u8]>> = Vec::new();
        for &encoded in strips {
            match &mut self.progress {
                Progress::Png(stream) => parts.push(stream.take(encoded)),
                Progress::Tiff(stream) => parts.push(stream.take(encoded).into()),
                Progress::Plain => parts.push(encoded.into()),
                Progress::Gathered(image) => image.append(
                    &unpack(encoded)
                        .ok_or_else(|| Error::System("temporary data was damaged".into()))?,
                ),
            }
        }
        let mut slices: Vec<IoSlice<'_>> = parts.iter().map(|part| IoSlice::new(part)).collect();
        self.output
            .iter_mut()
            .try_for_each(|output| output.write_slices(&mut slices))
    }

    /// Encodes and writes whole rows of a picture, on all threads.
    pub fn write_rgb(&mut self, rgb: &[u8]) -> Result<()> {
        use rayon::prelude::*;
        let format = self.format;
        let width = self.size.width as usize;
        if format == Format::Ppm {
            return self.write(rgb);
        }
        let strips = rgb.par_chunks(3 * width * ((1 << 15) / width).max(1));
        let encoded: Vec<Vec<u8>> = strips
            .map(|rgb| {
                format.encode(
                    Strip {
                        rgb: rgb.to_vec(),
                        ..Strip::default()
                    },
                    width,
                )
            })
            .collect();
        encoded.iter().try_for_each(|bytes| self.write(bytes))
    }

    /// Completes the file, which then only needs to be committed. `limit` goes into EXR headers.
    pub fn finish(self, limit: u64) -> Result<Option<Output>> {
        let Size { width, height } = self.size;
        let Some(mut output) = self.output else {
            let Progress::Gathered(image) = self.progress else {
                return Ok(None);
            };
            return terminal::draw(&image.rgb, width as usize).map(|()| None);
        };
        match self.progress {
            Progress::Png(stream) => output.write(&stream.trailer())?,
            Progress::Tiff(stream) => stream
                .finish(output.file())
                .map_err(|cause| output.failure(cause))?,
            Progress::Plain => {}
            Progress::Gathered(image) => {
                let mut file = BufWriter::new(output.file());
                let written = match self.format {
                    Format::Exr => exr::write(
                        &mut file,
                        image,
                        self.size,
                        self.scene.as_ref(),
                        limit,
                        self.tone.as_ref(),
                    )
                    .map_err(|cause| cause.to_string()),
                    Format::Webp => codecs::webp::WebPEncoder::new_lossless(&mut file)
                        .write_image(&image.rgb, width, height, ExtendedColorType::Rgb8)
                        .map_err(|cause| cause.to_string()),
                    _ => codecs::jpeg::JpegEncoder::new_with_quality(&mut file, JPEG_QUALITY)
                        .write_image(&image.rgb, width, height, ExtendedColorType::Rgb8)
                        .map_err(|cause| cause.to_string()),
                };
                let flushed =
                    written.and_then(|()| file.flush().map_err(|cause| cause.to_string()));
                drop(file);
                flushed.map_err(|cause| output.failure(cause))?;
            }
        }
        Ok(Some(output))
    }

    /// A whole picture, which has yet to be committed.
    pub fn draft_rgb(path: &Path, scene: &Scene, rgb: &[u8]) -> Result<Option<Output>> {
        let mut writer = Self::create(path, scene.size, Some(scene))?;
        writer.write_rgb(rgb)?;
        writer.finish(0)
    }

    /// Writes a whole picture.
    pub fn save_rgb(path: &Path, size: Size, scene: Option<&Scene>, rgb: &[u8]) -> Result<()> {
        let mut writer = Self::create(path, size, scene)?;
        writer.write_rgb(rgb)?;
        writer.finish(0)?.map_or(Ok(()), Output::commit)
    }
}

/// The inverse of [`append_differences`].
fn add_up_differences(row: &mut [u8], depth: Depth) {
    for index in depth.bytes_a_pixel()..row.len() {
        row[index] = row[index].wrapping_add(row[index - depth.bytes_a_pixel()]);
    }
}

/// Each byte less the same channel of the pixel to its left, which both PNG and TIFF can undo.
fn append_differences(row: &[u8], depth: Depth, out: &mut Vec<u8>) {
    let (first, rest) = row.split_at(depth.bytes_a_pixel());
    out.extend_from_slice(first);
    out.extend(
        rest.iter()
            .zip(row)
            .map(|(byte, left)| byte.wrapping_sub(*left)),
    );
}
