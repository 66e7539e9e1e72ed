//! The engine's long-lived state: the device.

use super::choice::Experience;
use crate::{
    control::Warnings,
    error::Result,
    field::Depth,
    gpu::{self, Gpu},
};
use std::sync::{Arc, OnceLock};

/// Where the escape-time loop runs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if the job is long enough to try one, and it proves faster; else the CPU.
    /// If the GPU fails, the CPU finishes the job.
    #[default]
    Auto,
    /// The best adapter, software ones included. It is an error, never a fallback, if it fails.
    Gpu,
    /// As [`Device::Gpu`], on the adapter whose name contains this text.
    Adapter(String),
    /// The CPU. No graphics driver is loaded.
    Cpu,
}

/// Renders scenes on one device. Keep it for many scenes: it sets the device up once.
///
/// Threads may share it, and their pictures do not affect each other. CPU work runs on the current rayon thread pool.
#[derive(Debug)]
pub struct Renderer {
    device: Device,
    gpu: OnceLock<Option<Arc<Gpu>>>,
    pub(crate) shortcuts: bool,
    pub(crate) traces_edges: bool,
    /// Of the pictures that it saves.
    pub(crate) depth: Depth,
    pub(super) warnings: Warnings,
    /// `None` if `auto` has nothing to choose.
    pub(super) experience: Option<Experience>,
}

impl Renderer {
    /// Opens a device.
    ///
    /// # Errors
    /// [`Error::Device`](crate::Error::Device) if a GPU is demanded and none works;
    /// [`Error::Input`](crate::Error::Input) if none has that name.
    pub fn new(device: Device) -> Result<Self> {
        let open = |name: Option<&str>| {
            Gpu::open(gpu::choose(name)?).map(|gpu| OnceLock::from(Some(Arc::new(gpu))))
        };
        let gpu = match &device {
            Device::Auto => OnceLock::new(),
            Device::Gpu => open(None)?,
            Device::Adapter(name) => open(Some(name))?,
            Device::Cpu => OnceLock::from(None),
        };
        Ok(Self::assemble(device, gpu))
    }

    fn assemble(device: Device, gpu: OnceLock<Option<Arc<Gpu>>>) -> Self {
        Self {
            experience: (gpu.get().is_none() && gpu::may_have_hardware()).then(Experience::default),
            device,
            gpu,
            shortcuts: true,
            traces_edges: false,
            depth: Depth::Eight,
            warnings: Warnings::default(),
        }
    }

    /// A renderer that behaves as `device` would if it had found this GPU, and found it fast.
    pub(crate) fn on(device: Device, gpu: impl Into<Arc<Gpu>>) -> Self {
        Self::assemble(device, OnceLock::from(Some(gpu.into())))
    }

    /// Turns the exact shortcuts on or off. They are on at first; off, every iteration of every
    /// pixel is run.
    #[must_use]
    pub fn with_shortcuts(self, shortcuts: bool) -> Self {
        Self { shortcuts, ..self }
    }

    /// Makes [`Self::save`] write 16 bits a channel, which only `.png` and `.tiff` hold, or the usual 8.
    #[must_use]
    pub fn with_16_bits(self, has_16_bits: bool) -> Self {
        let depth = if has_16_bits {
            Depth::Sixteen
        } else {
            Depth::Eight
        };
        Self { depth, ..self }
    }

    /// Takes the warnings that have gathered from all jobs, such as that a named precision has run
    /// out. [`Control::take_warnings`](crate::Control::take_warnings) gives one job's.
    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    pub(crate) fn demands_gpu(&self) -> bool {
        matches!(self.device, Device::Gpu | Device::Adapter(_))
    }

    /// Its GPU, if it has one that works. `auto` opens one now if there is hardware.
    pub(crate) fn gpu(&self) -> Option<&Gpu> {
        let open_hardware = || {
            let adapter = gpu::may_have_hardware()
                .then(|| gpu::choose(None))?
                .ok()
                .filter(|adapter| !adapter.is_software())?;
            Gpu::open(adapter)
                .map_err(|error| self.warnings.add(&format!("{error}; using the CPU")))
                .ok()
                .map(Arc::new)
        };
        let gpu = self.gpu.get_or_init(open_hardware).as_deref();
        // A demanded GPU stays, so that every later job gets its error.
        gpu.filter(|gpu| self.demands_gpu() || !gpu.has_failed())
    }
}
