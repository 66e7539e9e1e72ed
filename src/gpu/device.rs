//! An open GPU. Whatever goes wrong with it comes back as an [`Error::Device`].
//!
//! After such an error, [`Gpu::has_failed`] tells the two kinds apart. A device that has *failed* was lost
//! or gave a wrong answer, and is never used again. Otherwise it only *refused* that job.

use super::{
    Adapter, Session,
    diagnostics::Diagnostics,
    ledger::{Account, Ledger},
    pacing::Pacing,
    permits::Permits,
    pipeline::Pipeline,
    pipeline_cache::PipelineCache,
    pool::Pool,
    refusal::or_refusal,
    shaders::Kernel,
    uploads::Uploads,
};
use crate::{
    control::{Control, lock},
    error::{Error, Result},
};
use std::{
    collections::HashMap,
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{Arc, Mutex, OnceLock},
    time::Duration,
};

/// Windows and Metal kill long submissions, and a cancel must not wait.
const SUBMISSION_TIME: Duration = Duration::from_millis(60);
/// Nothing kills a software adapter's, and it is so slow that short ones would mostly store and load lanes.
const SOFTWARE_SUBMISSION_TIME: Duration = Duration::from_millis(250);
/// A window's frames queue behind the kernels on the same device.
const WINDOW_SUBMISSION_TIME: Duration = Duration::from_millis(5);
/// While one session's work runs, another's waits behind it and a third's is read back. More would
/// only take memory.
const MOST_SESSIONS: usize = 3;
/// Real GPUs allow far larger buffers than wgpu's default, which the rings of a large film need.
const LARGEST_BUFFER: u64 = 1 << 30;

/// Filled by the first thread that needs the kernel. Other kernels can be compiled meanwhile.
type PipelineSlot = OnceLock<Result<Arc<Pipeline>>>;

#[derive(Debug)]
pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    /// Submit only through [`Self::submit`], which keeps the ledger.
    pub queue: wgpu::Queue,
    /// Which variant of the kernels runs. Tests give software adapters the hardware's too.
    pub is_tuned_for_software: bool,
    /// What one chain of rounds aims to take.
    pub(super) submission_time: Duration,
    pub(super) shows_window: bool,
    /// An error if the adapter runs no compute shaders. It can then only show a window.
    ledger: Result<Ledger>,
    /// Locked during a submit.
    account: Mutex<Account>,
    pub(super) pool: Arc<Pool>,
    pub(super) uploads: Uploads,
    pub(super) pacing: Pacing,
    pub(super) diagnostics: Diagnostics,
    /// The first thing that went wrong. After it, nothing from the device is trusted.
    fault: Arc<OnceLock<String>>,
    pipelines: Mutex<HashMap<Kernel, Arc<PipelineSlot>>>,
    pipeline_cache: Option<PipelineCache>,
    pub(super) permits: Permits,
    /// Tests break a shader with this, to see that it is caught.
    #[cfg(test)]
    pub sabotage: Option<(&'static str, &'static str)>,
    #[cfg(test)]
    pub loss: Option<super::tests::Loss>,
}

impl Gpu {
    pub fn open(adapter: Adapter) -> Result<Self> {
        let limits = wgpu::Limits {
            max_storage_buffer_binding_size: LARGEST_BUFFER,
            max_buffer_size: 2 * LARGEST_BUFFER,
            ..wgpu::Limits::default()
        };
        Self::with_limits(adapter, &limits)
    }

    pub fn with_limits(adapter: Adapter, limits: &wgpu::Limits) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("mandelscope"),
            required_limits: limits
                .clone()
                .or_worse_values_from(&adapter.handle.limits()),
            required_features: adapter.handle.features() & wgpu::Features::PIPELINE_CACHE,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("cannot open {adapter}: {cause}")))?;
        let fault = Arc::new(OnceLock::new());
        let on_error = Arc::clone(&fault);
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        let on_loss = Arc::clone(&fault);
        device.set_device_lost_callback(move |_, text| {
            on_loss.get_or_init(|| format!("the device was lost. {text}"));
        });
        // OpenGL has one context, which a waiting thread holds.
        let sessions = if adapter.info.backend == wgpu::Backend::Gl {
            1
        } else {
            MOST_SESSIONS
        };
        let is_software = adapter.is_software();
        let diagnostics = Diagnostics::from_environment();
        let open_cache =
            || PipelineCache::open(&device, &adapter.info, &PipelineCache::usual_folder()?);
        let pipeline_cache = or_refusal(&device, open_cache).ok().flatten();
        let ledger = or_refusal(&device, || Ledger::new(&device, &diagnostics)).map_err(|cause| {
            Error::Device(format!("{adapter} cannot run compute shaders: {cause}"))
        });
        Ok(Self {
            is_tuned_for_software: is_software,
            pipeline_cache,
            ledger,
            adapter,
            pool: Arc::new(Pool::new(&device)),
            device,
            queue,
            submission_time: if is_software {
                SOFTWARE_SUBMISSION_TIME
            } else {
                SUBMISSION_TIME
            },
            shows_window: false,
            account: Mutex::default(),
            uploads: Uploads::default(),
            pacing: Pacing::default(),
            diagnostics,
            fault,
            pipelines: Mutex::default(),
            permits: Permits::new(sessions),
            #[cfg(test)]
            sabotage: None,
            #[cfg(test)]
            loss: None,
        })
    }

    pub(super) fn ledger(&self) -> Result<&Ledger> {
        self.ledger.as_ref().map_err(Error::clone)
    }

    /// Submits commands that have this many stamps of the ledger, and all uploads so far. Also gives
    /// the ledger's sum as it should be after them.
    pub(super) fn submit(
        &self,
        commands: Vec<wgpu::CommandBuffer>,
        stamps: u32,
    ) -> (wgpu::SubmissionIndex, u32) {
        let mut account = lock(&self.account);
        account.enter(stamps);
        let number = account.submissions;
        #[cfg(test)]
        let (commands, number) = self.after_loss(commands, number);
        if let Ok(ledger) = &self.ledger {
            self.queue
                .write_buffer(ledger.submission_number(), 0, bytemuck::bytes_of(&number));
        }
        (self.queue.submit(commands), account.expected_sum)
    }

    /// Submits a frame of the window. It gets a stamp too, since sessions' uploads may travel with it.
    pub fn submit_frame(&self, mut commands: Vec<wgpu::CommandBuffer>) {
        if let Ok(ledger) = &self.ledger {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            ledger.stamp(encoder.begin_compute_pass(&Default::default()));
            commands.push(encoder.finish());
        }
        self.submit(commands, 1);
    }

    /// Runs `work` while no thread submits, which wgpu demands for configuring a surface.
    pub fn without_submissions(&self, work: impl FnOnce()) {
        let _account = lock(&self.account);
        work();
    }

    /// The same device, set up to run kernels between the frames of a window.
    pub fn for_window(self) -> Self {
        Self {
            submission_time: WINDOW_SUBMISSION_TIME,
            shows_window: true,
            ..self
        }
    }

    /// Gives the device up, as a driver's reset would.
    pub fn lose(&self) {
        self.device.destroy();
    }

    pub(super) fn failure(&self, cause: impl Display) -> Error {
        let cause = self.fault.get_or_init(|| cause.to_string());
        Error::Device(format!("{} failed: {}", self.adapter, cause.trim()))
    }

    pub fn has_failed(&self) -> bool {
        self.fault.get().is_some()
    }

    pub(super) fn check(&self) -> Result<()> {
        self.fault
            .get()
            .map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// Runs `work` unless the device has failed, and trusts its outcome only if it still has not.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        // wgpu panics on some calls to a device that was lost in the meantime.
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if outcome.is_err() {
            // Polling brings a loss to light. Without one, the panic is a bug of ours, and goes on.
            let poll = AssertUnwindSafe(|| self.device.poll(wgpu::PollType::Poll));
            if catch_unwind(poll).is_err() {
                return Err(self.failure("the driver stopped"));
            }
        }
        self.check()?;
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Runs `work` with a back end on this device, once one is free. So `work` must not ask for another,
    /// except within `Sample::on_host`.
    pub fn session<T>(
        &self,
        control: &Control,
        work: impl FnOnce(&Session<'_>) -> Result<T>,
    ) -> Result<T> {
        self.guarded(|| {
            let session = Session::new(self, control)?;
            control.check()?;
            let value = work(&session)?;
            session.finish().map(|()| value)
        })
    }

    /// The most bytes that a shader can be given in one buffer.
    pub fn largest_binding(&self) -> u64 {
        self.pool.largest()
    }

    /// How many kernels have been compiled so far. Work during which this grew has waited for a compiler.
    pub fn kernels_compiled(&self) -> usize {
        lock(&self.pipelines)
            .values()
            .filter(|slot| slot.get().is_some())
            .count()
    }

    pub(super) fn pipeline(&self, kernel: &Kernel) -> Result<Arc<Pipeline>> {
        let slot = Arc::clone(lock(&self.pipelines).entry(kernel.clone()).or_default());
        slot.get_or_init(|| self.compile(kernel)).clone()
    }

    fn compile(&self, kernel: &Kernel) -> Result<Arc<Pipeline>> {
        let source = kernel.source();
        #[cfg(test)]
        let source = self
            .sabotage
            .iter()
            .fold(source, |source, (from, to)| source.replace(from, to));
        self.diagnostics.save_shader(kernel, &source);
        let cache = self.pipeline_cache.as_ref();
        let compile = || {
            Pipeline::new(
                &self.device,
                kernel,
                source,
                cache.map(|cache| &cache.handle),
            )
        };
        let compiled = or_refusal(&self.device, compile);
        cache.into_iter().for_each(PipelineCache::save);
        compiled.map(Arc::new).map_err(|cause| {
            let name = kernel.shader.name();
            Error::Device(format!(
                "{} cannot compile the {name} shader: {cause}",
                self.adapter
            ))
        })
    }
}

impl PartialEq for Gpu {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}
