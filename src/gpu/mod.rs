//! The pipeline's stages on a GPU, and the wgpu machinery beneath them.
//!
//! A [`Gpu`] is an open device. Each thread that uses it takes a [`Session`], which is the back end:
//! its stages record commands, and nothing is submitted until the host needs an answer.

mod adapter;
mod device;
mod diagnostics;
mod generate;
mod layout;
mod ledger;
mod pacing;
mod pages;
mod permits;
mod pipeline;
mod pipeline_cache;
mod pool;
mod refusal;
mod rounds;
mod session;
mod shaders;
mod stages;
#[cfg(test)]
mod tests;
mod uploads;
mod waiting;

pub(crate) use adapter::{Adapter, adapters, choose, hardware_adapters, may_have_hardware};
#[cfg(feature = "window")]
pub(crate) use adapter::{instance, ranked};
pub(crate) use device::Gpu;
pub(crate) use session::Session;
pub(crate) use stages::{Bins, Colors, SampleLayout, Samples};
#[cfg(test)]
pub(crate) use tests::{Loss, some_shader_contains};
