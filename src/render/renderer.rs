//! The engine's long-lived state: the device.

use super::trial::Trials;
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
    /// The CPU at first. During a long job a hardware GPU is tried, and takes over if it proves faster.
    /// If the GPU fails, the CPU finishes the job.
    #[default]
    Auto,
    /// The best adapter, software ones included. It is an error, never a fallback, if it fails.
    Gpu,
    /// As [`Device::Gpu`], on the adapter whose name contains this text.
    Adapter(String),
    /// The CPU. No graphics driver is loaded.
    Cpu,
    /// The CPU and every hardware GPU together, each taking work as it gets free. If a GPU fails, the
    /// others do its work.
    All,
}

/// Renders scenes on a [`Device`]. Keep it for many scenes: it sets the device up once.
///
/// Threads may share it, and their pictures do not affect each other. CPU work runs on the current rayon thread pool.
/// With [`Device::Auto`], dropping it waits for any shader that is being compiled in the background.
#[derive(Debug)]
pub struct Renderer {
    device: Device,
    pub(super) gpus: Arc<Gpus>,
    pub(crate) shortcuts: bool,
    pub(crate) traces_edges: bool,
    /// Of the pictures that it saves.
    pub(crate) depth: Depth,
    pub(super) warnings: Arc<Warnings>,
    /// `None` if `auto` has nothing to choose.
    pub(super) trials: Option<Trials>,
}

/// A renderer's GPUs, best first. `auto` and `all` open theirs when they are first wanted.
#[derive(Debug)]
pub(super) struct Gpus {
    opened: OnceLock<Vec<Arc<Gpu>>>,
    /// How many to open at most.
    wanted: usize,
    pub warnings: Arc<Warnings>,
}

impl Gpus {
    pub fn get(&self) -> &[Arc<Gpu>] {
        let open = |adapter| {
            let opened = Gpu::open(adapter).map(Arc::new);
            opened
                .map_err(|error| self.warnings.add(&format!("{error}; going on without it")))
                .ok()
        };
        self.opened.get_or_init(|| {
            let adapters = gpu::hardware_adapters().into_iter();
            adapters.filter_map(open).take(self.wanted).collect()
        })
    }
}

impl Renderer {
    /// Opens a device.
    ///
    /// # Errors
    /// [`Error::Device`](crate::Error::Device) if a GPU is demanded and none works;
    /// [`Error::Input`](crate::Error::Input) if none has that name.
    pub fn new(device: Device) -> Result<Self> {
        let open =
            |name: Option<&str>| Gpu::open(gpu::choose(name)?).map(|gpu| vec![Arc::new(gpu)]);
        let gpus = match &device {
            Device::Auto | Device::All => OnceLock::new(),
            Device::Gpu => open(None)?.into(),
            Device::Adapter(name) => open(Some(name))?.into(),
            Device::Cpu => Vec::new().into(),
        };
        Ok(Self::assemble(device, gpus))
    }

    fn assemble(device: Device, opened: OnceLock<Vec<Arc<Gpu>>>) -> Self {
        let has_a_choice =
            device == Device::Auto && opened.get().is_none() && gpu::may_have_hardware();
        let warnings = Arc::new(Warnings::default());
        let gpus = Arc::new(Gpus {
            opened,
            wanted: if device == Device::All { usize::MAX } else { 1 },
            warnings: Arc::clone(&warnings),
        });
        Self {
            trials: has_a_choice.then(|| Trials::new(&gpus)),
            gpus,
            device,
            shortcuts: true,
            traces_edges: false,
            depth: Depth::Eight,
            warnings,
        }
    }

    /// A renderer that behaves as `device` would if it had found this GPU, and found it fast.
    pub(crate) fn on(device: Device, gpu: impl Into<Arc<Gpu>>) -> Self {
        Self::assemble(device, vec![gpu.into()].into())
    }

    /// A renderer on `auto` that has found this GPU, and has yet to try it.
    #[cfg(test)]
    pub(super) fn trying(gpu: Gpu) -> Self {
        let renderer = Self::on(Device::Auto, gpu);
        Self {
            trials: Some(Trials::new(&renderer.gpus)),
            ..renderer
        }
    }

    /// Lets it be dropped without waiting for a compiler. If [`super::is_any_trial_running`] at the end,
    /// the process must then stop without running the C library's exit handlers.
    pub(crate) fn abandoning_trials(mut self) -> Self {
        self.trials
            .iter_mut()
            .for_each(|trials| trials.are_awaited = false);
        self
    }

    /// A renderer that shares its work among the CPU and these GPUs.
    #[cfg(test)]
    pub(crate) fn on_all(gpus: impl IntoIterator<Item = Gpu>) -> Self {
        let gpus: Vec<Arc<Gpu>> = gpus.into_iter().map(Arc::new).collect();
        Self::assemble(Device::All, gpus.into())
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

    pub(super) fn uses_all_devices(&self) -> bool {
        self.device == Device::All
    }

    /// Those of its GPUs that work. A demanded one stays even if it has failed, so that every later job
    /// gets its error.
    pub(super) fn working_gpus(&self) -> impl Iterator<Item = &Gpu> {
        let all = self.gpus.get().iter().map(Arc::as_ref);
        all.filter(|gpu| self.demands_gpu() || !gpu.has_failed())
    }

    /// Its best GPU, if it has one that works. `auto` opens one now if there is hardware.
    pub(crate) fn gpu(&self) -> Option<&Gpu> {
        self.working_gpus().next()
    }
}
