//! A kernel, compiled for one device.

use super::shaders::Kernel;

#[derive(Debug)]
pub(super) struct Pipeline {
    pub handle: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
}

impl Pipeline {
    pub fn new(
        device: &wgpu::Device,
        kernel: &Kernel,
        source: String,
        cache: Option<&wgpu::PipelineCache>,
    ) -> Self {
        log::debug!("compiling {kernel:?}");
        let label = Some(kernel.shader.name());
        let entries: Vec<_> = source.lines().filter_map(binding_of).collect();
        let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label,
            entries: &entries,
        });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        });
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let constants: Vec<_> = kernel
            .constants
            .iter()
            .map(|&(name, value)| (name, value.into()))
            .collect();
        let handle = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&pipeline_layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &constants,
                ..Default::default()
            },
            cache,
        });
        Self { handle, layout }
    }

    /// `resources` are in the order of the shader's bindings.
    pub fn bind<'a>(
        &self,
        device: &wgpu::Device,
        resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
    ) -> wgpu::BindGroup {
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }
}

/// The binding that a line declares. wgpu's own automatic layout would leave out those that one
/// variant of a shader does not use.
fn binding_of(line: &str) -> Option<wgpu::BindGroupLayoutEntry> {
    let (number, declaration) = line.strip_prefix("@group(0) @binding(")?.split_once(") ")?;
    let buffer = |ty| wgpu::BindingType::Buffer {
        ty,
        has_dynamic_offset: false,
        min_binding_size: None,
    };
    let ty = match declaration.split_once('>')?.0 {
        "var<uniform" => buffer(wgpu::BufferBindingType::Uniform),
        "var<storage, read" => buffer(wgpu::BufferBindingType::Storage { read_only: true }),
        "var<storage, read_write" => buffer(wgpu::BufferBindingType::Storage { read_only: false }),
        _ => wgpu::BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::ReadOnly,
            format: wgpu::TextureFormat::Rgba32Uint,
            view_dimension: wgpu::TextureViewDimension::D2,
        },
    };
    Some(wgpu::BindGroupLayoutEntry {
        binding: number.parse().ok()?,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty,
        count: None,
    })
}
