//! From a scene to pixels: picks the device and the precision, cuts the work up, mirrors it,
//! reports progress and cancels.

mod adaptive;
pub(crate) mod bench;

mod coordinates;
mod decisions;
pub(crate) mod density;
mod image;
mod job;
mod layout;
mod limit;
mod minibrot;
mod paint;
mod plan;
pub(crate) mod point;
mod precision;
mod probes;
mod renderer;
#[cfg(test)]
mod tests;
mod trace;
mod verify;
pub(crate) mod zoom;

pub(crate) use decisions::{Arithmetic, Decisions};
pub use image::Image;
pub(crate) use job::{Job, OrbitCache};
pub(crate) use layout::{Layout, in_order};
pub(crate) use minibrot::frame_minibrot;
pub(crate) use paint::Painter;
pub(crate) use plan::Plan;
pub(crate) use precision::runs_out;
pub(crate) use probes::tone_probes;
pub use renderer::{Device, Renderer};
pub use verify::Comparison;
pub(crate) use verify::{Verdict, compare_every_point};
