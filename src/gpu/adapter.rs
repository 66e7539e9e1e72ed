//! Finds the GPUs, and picks one.

use crate::error::{Error, Result, quoted};
use std::{fmt, path::Path};
use wgpu::{Backend, Backends, DeviceType};

#[derive(Debug, Clone)]
pub(crate) struct Adapter {
    pub handle: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
}

impl Adapter {
    pub fn new(handle: wgpu::Adapter) -> Self {
        Self {
            info: handle.get_info(),
            handle,
        }
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu && !software_poses_as_hardware()
    }

    pub fn computes(&self) -> bool {
        self.handle
            .get_downlevel_capabilities()
            .flags
            .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    }

    /// In any letter case.
    pub fn is_named(&self, part: &str) -> bool {
        self.to_string()
            .to_lowercase()
            .contains(&part.to_lowercase())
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

/// Lets tests and benchmarks use software adapters as they would hardware, with hardware's kernels.
fn software_poses_as_hardware() -> bool {
    std::env::var_os("MANDELSCOPE_SOFTWARE_AS_HARDWARE").is_some_and(|value| !value.is_empty())
}

/// False where there is surely no hardware GPU, so that no driver need be loaded to find out.
pub(crate) fn may_have_hardware() -> bool {
    let nodes = [
        "/dev/dri",
        "/dev/nvidiactl",
        "/dev/dxg",
        "/dev/mali0",
        "/dev/kgsl-3d0",
    ];
    !cfg!(target_os = "linux")
        || software_poses_as_hardware()
        || nodes.iter().any(|node| Path::new(node).exists())
}

/// An instance for those of the `backends` that the environment allows.
pub(crate) fn instance(
    mut descriptor: wgpu::InstanceDescriptor,
    backends: Backends,
) -> wgpu::Instance {
    descriptor.flags = wgpu::InstanceFlags::empty();
    descriptor = descriptor.with_env();
    descriptor.backends &= backends;
    wgpu::Instance::new(descriptor)
}

/// All of an instance's adapters, best first.
pub(crate) fn ranked(instance: &wgpu::Instance) -> Vec<Adapter> {
    let found = pollster::block_on(instance.enumerate_adapters(Backends::all()));
    let mut adapters: Vec<Adapter> = found.into_iter().map(Adapter::new).collect();
    adapters.sort_by_key(Adapter::rank);
    adapters
}

fn adapters_of(backends: Backends) -> Vec<Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    let mut adapters = ranked(&instance(descriptor, backends));
    adapters.retain(Adapter::computes);
    adapters
}

/// Every adapter that runs compute shaders, best first.
pub(crate) fn adapters() -> Vec<Adapter> {
    adapters_of(Backends::all())
}

/// One adapter for each hardware GPU, best first.
pub(crate) fn hardware_adapters() -> Vec<Adapter> {
    let hardware_of = |backends: Backends| -> Vec<Adapter> {
        let mut adapters = adapters_of(backends);
        adapters.retain(|adapter| !adapter.is_software());
        adapters
    };
    if !may_have_hardware() {
        return Vec::new();
    }
    // OpenGL does not say which GPU it runs on, so it serves only where nothing else does.
    let mut adapters = hardware_of(Backends::PRIMARY);
    if adapters.is_empty() {
        adapters = hardware_of(Backends::SECONDARY);
    }
    let mut kept: Vec<Adapter> = Vec::new();
    for adapter in adapters {
        if !kept
            .iter()
            .any(|earlier| may_be_same_gpu(&earlier.info, &adapter.info))
        {
            kept.push(adapter);
        }
    }
    kept
}

/// A GPU is listed once for each of its drivers, and Direct3D may list it again for a remote desktop.
/// Two cards of one model are told apart only where one driver lists them in different slots.
fn may_be_same_gpu(a: &wgpu::AdapterInfo, b: &wgpu::AdapterInfo) -> bool {
    let is_same_model = (a.vendor, a.device) == (b.vendor, b.device);
    let has_same_driver = (a.backend, &a.driver) == (b.backend, &b.driver);
    // Metal gives no numbers for a model and no slots, but lists each GPU once.
    let are_listed_apart =
        a.device_pci_bus_id != b.device_pci_bus_id || a.backend == Backend::Metal;
    is_same_model && !(has_same_driver && are_listed_apart)
}

/// The best adapter whose description contains `name`, in any letter case.
pub(crate) fn choose(name: Option<&str>) -> Result<Adapter> {
    let matches = |adapter: &&Adapter| adapter.is_named(name.unwrap_or_default());
    // OpenGL is slow to load, so it is only asked when it might do better.
    let settles_it = |adapter: &&Adapter| !adapter.is_software() || !may_have_hardware();
    if let Some(adapter) = adapters_of(Backends::PRIMARY)
        .iter()
        .find(matches)
        .filter(settles_it)
    {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gpu_with_several_drivers_counts_once_and_twin_cards_twice() {
        let real = choose(None).unwrap().info;
        let listed = |device: u32, backend: Backend, driver: &str, slot: &str| wgpu::AdapterInfo {
            device,
            backend,
            driver: driver.into(),
            device_pci_bus_id: slot.into(),
            ..real.clone()
        };
        let card = listed(1, Backend::Vulkan, "radv", "03:00");
        for (other, is_same) in [
            (listed(1, Backend::Dx12, "", ""), true),
            (listed(1, Backend::Vulkan, "amdvlk", "03:00"), true),
            (listed(1, Backend::Vulkan, "radv", "03:00"), true),
            (listed(1, Backend::Vulkan, "radv", "04:00"), false),
            (listed(2, Backend::Dx12, "", ""), false),
        ] {
            assert_eq!(may_be_same_gpu(&card, &other), is_same, "{other:?}");
        }
        let on_metal = listed(0, Backend::Metal, "", "");
        assert!(!may_be_same_gpu(&on_metal, &on_metal));
    }
}
