//! An open GPU. Whatever goes wrong with it comes back as an error value.

use super::{
    Adapter,
    layout::Lane,
    shaders::{Kernel, SMALLEST_WORKGROUP},
};
use crate::{
    control::lock,
    error::{Error, Result},
};
use bytemuck::Pod;
use std::{
    collections::HashMap,
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, OnceLock, mpsc},
    time::Duration,
};
use wgpu::BufferUsages;

/// Windows and Metal kill long submissions, and a cancel must not wait.
const ROUND_TIME: Duration = Duration::from_millis(30);
/// The most lanes in one job on the device.
const MOST_LANES: u64 = 1 << 20;

#[derive(Debug)]
pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Which variant of the kernels runs. Tests give software adapters the hardware's too.
    pub is_tuned_for_software: bool,
    /// What one round of a kernel aims to take.
    pub round_time: Duration,
    /// Held while a submission is on the device. A surface can be configured only when none is.
    pub submitting: Mutex<()>,
    /// The first thing that went wrong. After it, nothing from the device is trusted.
    fault: Arc<OnceLock<String>>,
    /// Held for all use of the device: submissions are timed, and OpenGL has one context.
    pipelines: Mutex<Pipelines>,
    /// Tests break a kernel with this, to see that it is caught.
    #[cfg(test)]
    pub sabotage: Option<(&'static str, &'static str)>,
}

pub(super) type Pipelines = HashMap<Kernel, Pipeline>;

#[derive(Debug)]
pub(super) struct Pipeline {
    pub handle: wgpu::ComputePipeline,
    /// Lanes times steps that one submission may take.
    pub budget: u64,
}

impl Gpu {
    pub fn open(adapter: Adapter) -> Result<Self> {
        Self::with_limits(adapter, &wgpu::Limits::default())
    }

    pub fn with_limits(adapter: Adapter, limits: &wgpu::Limits) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: limits
                .clone()
                .or_worse_values_from(&adapter.handle.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("cannot open {adapter}: {cause}")))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        device.set_device_lost_callback(move |_, text| {
            on_loss.get_or_init(|| format!("the device was lost. {text}"));
        });
        Ok(Self {
            is_tuned_for_software: adapter.is_software(),
            adapter,
            device,
            queue,
            round_time: ROUND_TIME,
            submitting: Mutex::default(),
            fault,
            pipelines: Mutex::default(),
            #[cfg(test)]
            sabotage: None,
        })
    }

    /// Gives the device up, as a driver's reset would.
    pub fn lose(&self) {
        self.device.destroy();
    }

    pub(super) fn failure(&self, cause: impl Display) -> Error {
        let cause = self.fault.get_or_init(|| cause.to_string());
        Error::Device(format!("{} failed: {}", self.adapter, cause.trim()))
    }

    fn check(&self) -> Result<()> {
        self.fault
            .get()
            .map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// Runs `work` with the device to itself.
    pub(super) fn exclusively<T>(
        &self,
        work: impl FnOnce(&mut Pipelines) -> Result<T>,
    ) -> Result<T> {
        let mut pipelines = lock(&self.pipelines);
        self.guarded(|| work(&mut pipelines))
    }

    /// Runs `work` unless the device has failed, and trusts its outcome only if it still has not.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        // wgpu panics on some calls to a device that was lost in the meantime.
        let outcome = catch_unwind(AssertUnwindSafe(work));
        self.check()?;
        outcome.unwrap_or_else(|_| Err(self.failure("the driver stopped")))
    }

    pub(super) fn largest_binding(&self) -> u64 {
        let limits = self.device.limits();
        limits
            .max_storage_buffer_binding_size
            .min(limits.max_buffer_size)
    }

    pub fn most_lanes(&self) -> usize {
        let by_dispatch = u64::from(self.device.limits().max_compute_workgroups_per_dimension)
            * u64::from(SMALLEST_WORKGROUP);
        (self.largest_binding() / size_of::<Lane>() as u64)
            .min(by_dispatch)
            .min(MOST_LANES) as usize
    }

    pub(super) fn pipeline<'a>(
        &self,
        pipelines: &'a mut Pipelines,
        kernel: &Kernel,
    ) -> &'a mut Pipeline {
        pipelines.entry(kernel.clone()).or_insert_with(|| {
            let source = kernel.shader.source().to_owned();
            #[cfg(test)]
            let source = self
                .sabotage
                .iter()
                .fold(source, |source, (from, to)| source.replace(from, to));
            let source = wgpu::ShaderSource::Wgsl(source.into());
            let module = self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor {
                    label: None,
                    source,
                });
            let constants: Vec<_> = kernel
                .constants
                .iter()
                .map(|&(name, value)| (name, value.into()))
                .collect();
            let handle = self
                .device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: None,
                    layout: Some(&self.pipeline_layout(kernel)),
                    module: &module,
                    entry_point: Some("main"),
                    compilation_options: wgpu::PipelineCompilationOptions {
                        constants: &constants,
                        ..Default::default()
                    },
                    cache: None,
                });
            Pipeline {
                handle,
                budget: if kernel.shader.is_direct() {
                    1 << 25
                } else {
                    1 << 19
                },
            }
        })
    }

    fn pipeline_layout(&self, kernel: &Kernel) -> wgpu::PipelineLayout {
        let groups: Vec<_> = kernel
            .shader
            .bindings()
            .iter()
            .map(|group| self.group_layout(group))
            .collect();
        let groups: Vec<_> = groups.iter().map(Some).collect();
        self.device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &groups,
                ..Default::default()
            })
    }

    fn group_layout(&self, bindings: &[wgpu::BufferBindingType]) -> wgpu::BindGroupLayout {
        let entry = |(binding, &ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = (0..).zip(bindings).map(entry).collect();
        self.device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            })
    }

    pub(super) fn bind(
        &self,
        pipeline: &Pipeline,
        group: u32,
        buffers: &[&wgpu::Buffer],
    ) -> wgpu::BindGroup {
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let layout = pipeline.handle.get_bind_group_layout(group);
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &layout,
            entries: &entries,
        })
    }

    /// A zeroed buffer. Some back ends want a uniform's size rounded up, and none takes an empty one.
    pub(super) fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let size = if usage.contains(BufferUsages::UNIFORM) {
            bytes.next_multiple_of(16)
        } else {
            bytes.max(32)
        } as u64;
        let copies = if usage.contains(BufferUsages::MAP_READ) {
            BufferUsages::empty()
        } else {
            BufferUsages::COPY_SRC
        };
        let usage = usage | copies | BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub(super) fn upload<T: Pod>(&self, values: &[T], usage: BufferUsages) -> wgpu::Buffer {
        let buffer = self.buffer(size_of_val(values), usage);
        self.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(values));
        buffer
    }

    /// Submits `encoder`, and waits for it.
    pub(super) fn submit(&self, encoder: wgpu::CommandEncoder) -> Result<()> {
        let _submitting = lock(&self.submitting);
        let submission_index = Some(self.queue.submit([encoder.finish()]));
        self.device
            .poll(wgpu::PollType::Wait {
                submission_index,
                timeout: None,
            })
            .map_err(|cause| self.failure(cause))?;
        self.check()
    }

    /// Submits `encoder`, waits for it, and fills `values` from `source`, starting `offset` bytes in.
    pub(super) fn submit_and_read<T: Pod>(
        &self,
        mut encoder: wgpu::CommandEncoder,
        source: &wgpu::Buffer,
        offset: u64,
        values: &mut [T],
    ) -> Result<()> {
        let bytes = size_of_val(values);
        let staging = self.buffer(bytes, BufferUsages::MAP_READ);
        encoder.copy_buffer_to_buffer(source, offset, &staging, 0, bytes as u64);
        let (sender, mapped) = mpsc::channel();
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |result| {
            drop(sender.send(result))
        });
        self.submit(encoder)?;
        // The window's thread polls too, and may be the one that is delivering the answer.
        mapped
            .recv_timeout(Duration::from_secs(5))
            .map_err(|_| self.failure("it gave no answer"))?
            .map_err(|cause| self.failure(cause))?;
        let view = staging
            .get_mapped_range(..)
            .map_err(|cause| self.failure(cause))?;
        bytemuck::cast_slice_mut(values).copy_from_slice(&view[..bytes]);
        Ok(())
    }

    pub(super) fn encoder(&self) -> wgpu::CommandEncoder {
        self.device
            .create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }
}

impl PartialEq for Gpu {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}
