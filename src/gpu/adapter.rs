//! Finds the GPUs, and picks one.

use crate::error::{Error, Result, quoted};
use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};
use wgpu::{Backend, Backends, DeviceType};

#[derive(Debug, Clone)]
pub(crate) struct Adapter {
    pub handle: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
}

impl Adapter {
    pub fn new(handle: wgpu::Adapter) -> Self {
        Self { info: handle.get_info(), handle }
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// A device within `limits`, its queue, and a cell that receives the first thing to go wrong with it.
    pub fn open(&self, limits: &wgpu::Limits) -> Result<(wgpu::Device, wgpu::Queue, Arc<OnceLock<String>>)> {
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: limits.clone().or_worse_values_from(&self.handle.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(self.handle.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("cannot open {self}: {cause}")))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        device.set_device_lost_callback(move |_, text| {
            on_loss.get_or_init(|| format!("the device was lost. {text}"));
        });
        Ok((device, queue, fault))
    }

    /// Lower is better.
    pub fn rank(&self) -> (u8, bool) {
        let kind = match self.info.device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        };
        (kind, self.info.backend == Backend::Gl)
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let software = if self.is_software() { ", software" } else { "" };
        write!(out, "{} [{}{software}]", self.info.name, self.info.backend)
    }
}

/// False where there is surely no hardware GPU, so that no driver need be loaded to find out.
pub(crate) fn may_have_hardware() -> bool {
    let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/mali0", "/dev/kgsl-3d0"];
    !cfg!(target_os = "linux") || nodes.iter().any(|node| Path::new(node).exists())
}

fn adapters_of(backends: Backends) -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    descriptor = descriptor.with_env();
    descriptor.backends &= backends;
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let computes = |handle: &wgpu::Adapter| {
        handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let mut adapters: Vec<Adapter> = found.into_iter().filter(computes).map(Adapter::new).collect();
    adapters.sort_by_key(Adapter::rank);
    adapters
}

/// Every adapter that runs compute shaders, best first.
pub(crate) fn adapters() -> Vec<Adapter> {
    adapters_of(Backends::all())
}

/// The best adapter whose description contains `name`, in any letter case.
pub(crate) fn choose(name: Option<&str>) -> Result<Adapter> {
    let wanted = name.unwrap_or_default().to_lowercase();
    let matches = |adapter: &&Adapter| adapter.to_string().to_lowercase().contains(&wanted);
    // OpenGL is slow to load, so it is only asked when it might do better.
    let settles_it = |adapter: &&Adapter| !adapter.is_software() || !may_have_hardware();
    if let Some(adapter) = adapters_of(Backends::PRIMARY).iter().find(matches).filter(settles_it) {
        return Ok(adapter.clone());
    }
    let all = adapters();
    all.iter().find(matches).cloned().ok_or_else(|| match name.filter(|_| !all.is_empty()) {
        Some(name) => {
            let names: Vec<String> = all.iter().map(Adapter::to_string).collect();
            Error::Input(format!("adapter: none is named {}; there are: {}", quoted(name), names.join("; ")))
        }
        None => Error::Device(
            "no GPU adapter was found; install a graphics driver (mesa-vulkan-drivers has a software one), or use --device cpu".into(),
        ),
    })
}
