//! The compute shaders' host: adapter, pipelines, dispatch and readback.

mod adapter;
mod density;
mod device;
mod escape;
mod layout;
mod pages;
mod resident;
mod rounds;
mod shaders;
#[cfg(test)]
mod tests;

pub(crate) use adapter::{Adapter, adapters, choose, may_have_hardware};
pub(crate) use density::GpuBins;
pub(crate) use device::Gpu;
pub(crate) use pages::Pages;
pub(crate) use resident::Resident;
