//! From fields to pixels. Colours are mixed as integers in linear light, so sums do not depend
//! on their order or on the machine.

mod exact;
mod gradient;
pub(crate) mod members;
mod relief;
mod shade;
mod srgb;
mod tone;

pub(crate) use exact::BIAS;
pub(crate) use gradient::{Gradient, blend_colors, lightness, random_palette};
pub(crate) use relief::{Landscape, heights};
pub(crate) use shade::{DISTANCE_PACE, Shading, detail_needed};
pub(crate) use srgb::{
    Linear, Sum, decode, dither_thresholds, encode_row, encode_wide_row, perceived, srgb_table,
};
pub(crate) use tone::{QUANTILES, Tone};
