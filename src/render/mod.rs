//! From a scene to pixels: picks the device and the precision, cuts the work up, mirrors it,
//! reports progress and cancels.

mod adaptive;
pub(crate) mod bench;
mod compare;
mod coordinates;
pub(crate) mod density;
mod image;
mod layout;
mod minibrot;
mod paint;
mod plan;
pub(crate) mod point;
mod renderer;
mod survey;
#[cfg(test)]
mod tests;
mod trace;
pub(crate) mod zoom;

pub use compare::Comparison;
pub(crate) use compare::{FLOAT_TOLERANCE, compare_every_point};
pub use image::Image;
pub(crate) use layout::{Layout, in_order};
pub(crate) use minibrot::frame_minibrot;
pub(crate) use paint::Painter;
pub(crate) use plan::{Plan, runs_out};
pub use renderer::{Device, Renderer};
pub(crate) use survey::{LIMIT_STAGE, tone_probes};
