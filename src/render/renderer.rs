//! The engine's long-lived state: the device, and the last reference orbit.

use crate::{
    control::{Control, lock},
    deep::{Orbit, Reference, Request},
    error::{Error, Result},
    gpu::{self, Gpu},
};
use std::sync::{
    Arc, Mutex, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

/// The CPU finishes this many steps in about the time that a graphics driver takes to load.
const SMALL_JOB: f64 = 8e9;

/// Where the escape-time loop runs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if there is one and the job is worth loading its driver, else the CPU.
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
/// CPU work runs on the current rayon thread pool.
#[derive(Debug)]
pub struct Renderer {
    device: Device,
    gpu: OnceLock<Option<Arc<Gpu>>>,
    has_left_gpu: AtomicBool,
    pub(crate) shortcuts: bool,
    pub(crate) traces_edges: bool,
    /// For views that follow one another: keep to one device, and let orbits serve later views.
    pub(crate) is_continuous: bool,
    orbit: Mutex<Option<Arc<Orbit>>>,
    warnings: Mutex<Vec<String>>,
}

impl Renderer {
    /// Opens a device.
    ///
    /// # Errors
    /// [`Error::Device`] if a GPU is demanded and none works; [`Error::Input`] if none has that name.
    pub fn new(device: Device) -> Result<Self> {
        let open = |name: Option<&str>| Gpu::open(gpu::choose(name)?).map(|gpu| OnceLock::from(Some(Arc::new(gpu))));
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
            device,
            gpu,
            has_left_gpu: AtomicBool::new(false),
            shortcuts: true,
            traces_edges: false,
            is_continuous: false,
            orbit: Mutex::default(),
            warnings: Mutex::default(),
        }
    }

    /// A renderer that behaves as `device` would if it had found this GPU.
    pub(crate) fn on(device: Device, gpu: impl Into<Arc<Gpu>>) -> Self {
        Self { is_continuous: device == Device::Auto, ..Self::assemble(device, OnceLock::from(Some(gpu.into()))) }
    }

    /// The same settings on the CPU.
    pub(crate) fn cpu_twin(&self) -> Self {
        Self { shortcuts: self.shortcuts, ..Self::assemble(Device::Cpu, OnceLock::from(None)) }
    }

    /// Turns the exact shortcuts on or off. They are on at first; off, every iteration of every
    /// pixel is run.
    #[must_use]
    pub fn with_shortcuts(self, shortcuts: bool) -> Self {
        Self { shortcuts, ..self }
    }

    /// Takes the warnings that have gathered, such as that a named precision has run out.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }

    pub(crate) fn warn(&self, text: String) {
        let mut warnings = lock(&self.warnings);
        if !warnings.contains(&text) {
            warnings.push(text);
        }
    }

    pub(crate) fn demands_gpu(&self) -> bool {
        matches!(self.device, Device::Gpu | Device::Adapter(_))
    }

    /// The GPU for a job of at most this many steps, if it should have one.
    pub(crate) fn gpu_for(&self, steps: f64) -> Option<&Gpu> {
        if self.has_left_gpu() || self.device == Device::Auto && steps < SMALL_JOB && !self.is_continuous {
            return None;
        }
        let open_hardware = || {
            let adapter =
                gpu::may_have_hardware().then(|| gpu::choose(None))?.ok().filter(|adapter| !adapter.is_software())?;
            Gpu::open(adapter).map_err(|error| self.warn(format!("{error}; using the CPU"))).ok().map(Arc::new)
        };
        self.gpu.get_or_init(open_hardware).as_deref()
    }

    pub(crate) fn has_left_gpu(&self) -> bool {
        self.has_left_gpu.load(Relaxed)
    }

    /// Passes on the outcome of work on the GPU. `None` means that the CPU should do it instead.
    pub(crate) fn or_fall_back<T>(&self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(Error::Device(cause)) if !self.demands_gpu() => {
                self.has_left_gpu.store(true, Relaxed);
                self.warn(format!("{cause}; finishing on the CPU"));
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// Makes sure that no picture depends on which one came before it.
    pub(crate) fn forget_orbit(&self) {
        if !self.is_continuous {
            *lock(&self.orbit) = None;
        }
    }

    /// A reference for the view: from the last orbit if that serves, or else from a new one.
    pub(crate) fn reference(&self, request: Request<'_>, shortcuts: bool, progress: &Control) -> Result<Reference> {
        let request = Request { spare_bits: if self.is_continuous { 64 } else { 0 }, ..request };
        let kept = lock(&self.orbit).clone();
        if let Some(reference) = kept.and_then(|orbit| Reference::new(&orbit, &request, shortcuts)) {
            return Ok(reference);
        }
        *lock(&self.orbit) = None;
        let orbit = Arc::new(Orbit::compute(&request, progress)?);
        *lock(&self.orbit) = Some(Arc::clone(&orbit));
        Ok(Reference::new(&orbit, &request, shortcuts).expect("an orbit serves the view that it was made for"))
    }
}
