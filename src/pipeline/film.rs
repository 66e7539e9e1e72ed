//! Making a film's frame from rings of samples around its centre.
//!
//! The rings in view are coloured into one list. Towards the middle of a frame, where the rings are
//! finer than its pixels, only every second ring and sample is taken, then every fourth, and so on.
//! Each such *level* is a [`Zone`] of the list. A pixel then blends the four colours around its
//! [`Tap`], in integers, so the same colours give the same frame on every device.

use super::Shade;
use crate::{color::Shading, error::Result, scene::Size};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

pub(crate) const LEVELS: usize = 5;
/// Places between rings and between samples have this many bits.
pub(crate) const TAP_BITS: u32 = 8;
/// A tap's level lies above this many bits of `inward`.
pub(crate) const LEVEL_SHIFT: u32 = 29;

/// Where a pixel looks, at any zoom and angle.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub(crate) struct Tap {
    /// The level, and how many of its rings inside the frame's corners the pixel is.
    pub inward: u32,
    /// How many of its samples round from the right.
    pub round: u32,
}

/// What all frames of a film share.
#[derive(Debug)]
pub(crate) struct Projection {
    pub size: Size,
    /// Each pixel is the mean of a square of taps with this side.
    pub oversampling: u32,
    /// Row by row, at the oversampled size.
    pub taps: Vec<Tap>,
}

/// One ring to colour. It gets its first colour again at its end.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub(crate) struct Ring {
    /// The first sample in its chunk, and the step to the next.
    pub source: u32,
    pub stride: u32,
    /// The first colour in the list, and how many it has before the repeated one.
    pub destination: u32,
    pub samples: u32,
    /// The complex number that turns and scales its distances into the frame's pixels.
    pub turn: [f32; 2],
}

/// The coloured rings of one level.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub(crate) struct Zone {
    /// Its first colour in the list, and the last one that has another after it.
    pub first: u32,
    pub last_pair: u32,
    pub samples: u32,
    /// What to add to a tap. It may wrap round.
    pub inward: u32,
    pub round: u32,
    pub padding: [u32; 3],
}

pub(crate) struct Frame<'a, S> {
    pub projection: &'a Arc<Projection>,
    /// Runs of rings with the chunk of samples that they lie in, in the order of the list.
    pub rings: Vec<(&'a S, Vec<Ring>)>,
    pub zones: [Zone; LEVELS],
    /// The length of the list.
    pub colors: usize,
}

pub(crate) trait Resample: Shade {
    /// The frame's sRGB bytes. `scratch` is kept from frame to frame, and `rgb` is a spent frame to reuse.
    fn resample(
        &self,
        frame: &Frame<'_, Self::Samples>,
        shading: &Shading,
        scratch: &mut Option<Self::Colors>,
        rgb: Vec<u8>,
    ) -> Result<Vec<u8>>;
}
