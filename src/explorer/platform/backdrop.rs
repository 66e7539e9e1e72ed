//! Draws a frame's pictures, beneath everything else. egui's own shader can do it too, but takes
//! several times as long on a software adapter.

use egui::{ClippedPrimitive, TextureId, epaint::Primitive};
use wgpu::util::DeviceExt;

pub(super) struct Backdrop {
    pipeline: wgpu::RenderPipeline,
    sampler: wgpu::Sampler,
}

impl Backdrop {
    pub fn new(device: &wgpu::Device, format: wgpu::TextureFormat) -> Self {
        let module =
            device.create_shader_module(wgpu::include_wgsl!("../../../shaders/picture.wgsl"));
        let corners = wgpu::VertexBufferLayout {
            array_stride: size_of::<[f32; 5]>() as u64,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32],
        };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("backdrop"),
            layout: None,
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[Some(corners)],
            },
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(format.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let linear = wgpu::FilterMode::Linear;
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            label: Some("backdrop"),
            mag_filter: linear,
            min_filter: linear,
            ..Default::default()
        });
        Self { pipeline, sampler }
    }

    pub fn texture_of(shape: &ClippedPrimitive) -> Option<TextureId> {
        match &shape.primitive {
            Primitive::Mesh(mesh) => Some(mesh.texture_id),
            _ => None,
        }
    }

    pub fn draw(
        &self,
        device: &wgpu::Device,
        pass: &mut wgpu::RenderPass<'_>,
        shape: &ClippedPrimitive,
        texture: &wgpu::Texture,
        screen: &egui_wgpu::ScreenDescriptor,
    ) {
        let Primitive::Mesh(mesh) = &shape.primitive else {
            return;
        };
        let [width, height] = screen.size_in_pixels.map(|side| side as f32);
        let corner = |&index: &u32| {
            let vertex = mesh.vertices[index as usize];
            let position = vertex.pos * screen.pixels_per_point;
            [
                2.0 * position.x / width - 1.0,
                1.0 - 2.0 * position.y / height,
                vertex.uv.x,
                vertex.uv.y,
                f32::from(vertex.color.r()) / 255.0,
            ]
        };
        let corners: Vec<[f32; 5]> = mesh.indices.iter().map(corner).collect();

        let buffer = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: Some("backdrop"),
            contents: bytemuck::cast_slice(&corners),
            usage: wgpu::BufferUsages::VERTEX,
        });
        let view = texture.create_view(&Default::default());
        let entries = [
            wgpu::BindGroupEntry {
                binding: 0,
                resource: wgpu::BindingResource::TextureView(&view),
            },
            wgpu::BindGroupEntry {
                binding: 1,
                resource: wgpu::BindingResource::Sampler(&self.sampler),
            },
        ];
        let layout = self.pipeline.get_bind_group_layout(0);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("backdrop"),
            layout: &layout,
            entries: &entries,
        });
        let [[left, top], [right, bottom]] =
            [shape.clip_rect.min, shape.clip_rect.max].map(|point| {
                let point = (point * screen.pixels_per_point).round();
                [point.x.min(width) as u32, point.y.min(height) as u32]
            });
        pass.set_scissor_rect(
            left,
            top,
            right.saturating_sub(left),
            bottom.saturating_sub(top),
        );
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.set_vertex_buffer(0, buffer.slice(..));
        pass.draw(0..corners.len() as u32, 0..1);
    }
}
