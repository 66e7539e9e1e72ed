//! The pipeline's stages on a GPU, one file for each.

mod adaptive;
mod batch;
mod film;
mod kernels;
mod plot;
mod relief;
mod sample;
mod shade;
#[cfg(feature = "window")]
mod texture;

use super::pool::Buffer;
use crate::field::Detail;

/// A field on the device, laid out as `shaders/finish.wgsl` says.
#[derive(Debug)]
pub(crate) struct Samples {
    buffer: Buffer,
    len: usize,
    detail: Detail,
    /// In fixed point, no count is higher.
    highest: u32,
}

/// Colours on the device, each laid out as a [`Linear`](crate::color::Linear).
#[derive(Debug)]
pub(crate) struct Colors {
    buffer: Buffer,
    len: usize,
}

/// Positions in a pattern, on the device.
#[derive(Debug, Clone)]
pub(crate) struct Selection {
    buffer: Buffer,
    len: usize,
}

fn sample_words(detail: Detail) -> u32 {
    match detail {
        Detail::Counts => 1,
        Detail::Smooth => 2,
        Detail::Distance => 4,
    }
}

impl Samples {
    pub fn bytes_for(len: usize, detail: Detail) -> usize {
        4 * len * sample_words(detail) as usize
    }

    pub fn detail(&self) -> Detail {
        self.detail
    }
}
