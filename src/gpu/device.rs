//! An open GPU. Whatever goes wrong with it comes back as an error value.

use super::{
    Adapter, Session,
    ledger::{Account, Ledger},
    pipeline::Pipeline,
    pool::Pool,
    rounds::Pacing,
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
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError},
    time::Duration,
};

/// Windows and Metal kill long submissions, and a cancel must not wait.
const SUBMISSION_TIME: Duration = Duration::from_millis(60);
/// Nothing kills a software adapter's, and it is so slow that short ones would mostly store and load lanes.
const SOFTWARE_SUBMISSION_TIME: Duration = Duration::from_millis(250);
/// While one session's work runs, another's waits behind it and a third's is read back. More would
/// only take memory.
const MOST_SESSIONS: usize = 3;
/// Real GPUs allow far larger buffers than wgpu's default, which the rings of a large film need.
const LARGEST_BUFFER: u64 = 1 << 30;

#[derive(Debug)]
pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    /// Submit only through [`Self::submit`], which keeps the ledger.
    pub queue: wgpu::Queue,
    /// Which variant of the kernels runs. Tests give software adapters the hardware's too.
    pub is_tuned_for_software: bool,
    /// What one chain of rounds aims to take.
    pub submission_time: Duration,
    /// `None` if the adapter runs no compute shaders, and can only show a window.
    ledger: Option<Ledger>,
    /// Locked during a submit.
    account: Mutex<Account>,
    pub(super) pool: Arc<Pool>,
    pub(super) uploads: Uploads,
    pub(super) pacing: Pacing,
    /// The first thing that went wrong. After it, nothing from the device is trusted.
    fault: Arc<OnceLock<String>>,
    pipelines: Mutex<HashMap<Kernel, Arc<Pipeline>>>,
    free_sessions: Mutex<usize>,
    session_ended: Condvar,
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
        let is_software = adapter.info.device_type == wgpu::DeviceType::Cpu;
        Ok(Self {
            is_tuned_for_software: is_software,
            ledger: adapter.computes().then(|| Ledger::new(&device)),
            adapter,
            pool: Arc::new(Pool::new(&device)),
            device,
            queue,
            submission_time: if is_software {
                SOFTWARE_SUBMISSION_TIME
            } else {
                SUBMISSION_TIME
            },
            account: Mutex::default(),
            uploads: Uploads::default(),
            pacing: Pacing::default(),
            fault,
            pipelines: Mutex::default(),
            free_sessions: Mutex::new(sessions),
            session_ended: Condvar::new(),
            #[cfg(test)]
            sabotage: None,
            #[cfg(test)]
            loss: None,
        })
    }

    pub(super) fn ledger(&self) -> Result<&Ledger> {
        let ledger = self.ledger.as_ref();
        ledger.ok_or_else(|| Error::Device(format!("{} runs no compute shaders", self.adapter)))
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
        if let Some(ledger) = &self.ledger {
            self.queue
                .write_buffer(ledger.submission_number(), 0, bytemuck::bytes_of(&number));
        }
        (self.queue.submit(commands), account.expected_sum)
    }

    /// Submits a frame of the window. It gets a stamp too, since sessions' uploads may travel with it.
    pub fn submit_frame(&self, mut commands: Vec<wgpu::CommandBuffer>) {
        if let Some(ledger) = &self.ledger {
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

    /// Presents a frame. wgpu lets nothing be submitted meanwhile, and some drivers wait there for the
    /// display. That time must not count as the kernels', or their rounds would shrink for nothing.
    pub fn present(&self, frame: wgpu::SurfaceTexture) {
        let began = std::time::Instant::now();
        self.queue.present(frame);
        // A software adapter draws the frame there, on the processors that the kernels need.
        if !self.adapter.is_software() {
            *lock(&self.pacing.stalled) += began.elapsed();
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
        self.check()?;
        outcome.unwrap_or_else(|_| Err(self.failure("the driver stopped")))
    }

    /// Runs `work` with a back end on this device, once one is free. So `work` must not ask for another.
    pub fn session<T>(
        &self,
        control: &Control,
        work: impl FnOnce(&Session<'_>) -> Result<T>,
    ) -> Result<T> {
        let free = self
            .session_ended
            .wait_while(lock(&self.free_sessions), |free| *free == 0);
        *free.unwrap_or_else(PoisonError::into_inner) -= 1;
        let outcome = self.guarded(|| {
            control.check()?;
            let session = Session::new(self, control)?;
            let value = work(&session)?;
            session.finish().map(|()| value)
        });
        *lock(&self.free_sessions) += 1;
        self.session_ended.notify_one();
        outcome
    }

    /// The most bytes that a shader can be given in one buffer.
    pub fn largest_binding(&self) -> u64 {
        self.pool.largest()
    }

    pub(super) fn pipeline(&self, kernel: &Kernel) -> Arc<Pipeline> {
        let build = || {
            let source = kernel.shader.source(kernel.program.as_deref());
            #[cfg(test)]
            let source = self
                .sabotage
                .iter()
                .fold(source, |source, (from, to)| source.replace(from, to));
            Arc::new(Pipeline::new(&self.device, kernel, source))
        };
        Arc::clone(
            lock(&self.pipelines)
                .entry(kernel.clone())
                .or_insert_with(build),
        )
    }
}

impl PartialEq for Gpu {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}
