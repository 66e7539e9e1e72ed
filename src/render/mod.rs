//! From a scene to pixels: picks the device and the precision, cuts the work up, mirrors it,
//! reports progress and cancels.

mod choice;
mod dealer;
mod decisions;
pub(crate) mod density;
mod devices;
pub(crate) mod film;
mod grid;
mod image;
mod in_order;
mod job;
mod layout;
mod limit;
mod memo;
mod minibrot;
mod paint;
mod paint_shared;
mod plan;
mod plotter;
pub(crate) mod point;
mod precision;
mod probes;
mod relief;
mod renderer;
mod share;
mod terrain;
#[cfg(test)]
mod tests;
mod trace;
mod trial;
pub(crate) mod verify;

pub(crate) use choice::Workload;
pub(crate) use decisions::{Arithmetic, Decisions};
pub(crate) use devices::{DeviceShare, Processor};
pub(crate) use grid::pixel_centers;
pub use image::Image;
pub(crate) use in_order::in_order;
pub(crate) use job::{Job, OrbitCache};
pub(crate) use layout::Layout;
pub(crate) use memo::SampleMemo;
pub(crate) use minibrot::frame_minibrot;
pub(crate) use paint::{Painted, Painter};
pub(crate) use paint_shared::BandSource;
pub(crate) use plan::Plan;
pub(crate) use precision::runs_out;
pub(crate) use probes::{nearest_pixels, tone_probes};
pub use renderer::{Device, Renderer};
pub(crate) use share::Units;
pub(crate) use terrain::Terrain;
pub(crate) use trial::is_any_trial_running;
pub use verify::Comparison;
