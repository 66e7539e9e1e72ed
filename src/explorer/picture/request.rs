//! What the window asks for, and what it gets.

use super::store::Image;
use crate::{
    gpu::Gpu,
    jobs::Report,
    render::{Device, Terrain},
    scene::{Scene, Viewport},
};
use std::{sync::Arc, time::Duration};

#[derive(Debug, Clone, PartialEq)]
pub(in crate::explorer) struct Request {
    pub scene: Scene,
    pub device: Device,
    /// The window's own GPU, if the samples may be kept on it.
    pub screen: Option<Arc<Gpu>>,
    /// Every count must be this very view's, and nothing is antialiased.
    pub is_for_comparing: bool,
}

impl Request {
    /// The window's GPU, if it is the one to iterate on.
    pub fn resident_gpu(&self) -> Option<&Arc<Gpu>> {
        self.screen.as_ref().filter(|gpu| match &self.device {
            Device::Auto | Device::All => !gpu.adapter.is_software(),
            Device::Gpu => true,
            Device::Adapter(name) => gpu.adapter.is_named(name),
            Device::Cpu => false,
        })
    }

    /// Whether the two iterate the same thing in the same way, wherever they look.
    pub fn shares_formula_with(&self, other: &Self) -> bool {
        self.scene.has_same_set_as(&other.scene)
            && self.scene.escape_radius == other.scene.escape_radius
            && self.scene.precision == other.scene.precision
            && self.device == other.device
            && self.is_for_comparing == other.is_for_comparing
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::explorer) enum Quality {
    Rough,
    /// Every pixel has its own sample.
    Sharp,
    Finished,
}

#[derive(Debug, Clone)]
pub(in crate::explorer) struct Picture {
    pub request: Arc<Request>,
    pub viewport: Viewport,
    pub image: Image,
    /// Empty for a relief, and on a GPU until the picture is finished.
    pub counts: Arc<crate::field::Field>,
    /// For a relief.
    pub terrain: Option<Arc<Terrain>>,
    pub quality: Quality,
    /// How many pixels wide the coarsest of its samples are.
    pub blur: f64,
    /// Since the work on the request began.
    pub took: Duration,
    pub report: Report,
}
