//! A field that stays on the GPU, from the kernel to the window's texture.

use super::{
    Gpu, Pages,
    layout::{Copying, Recipe, Sample, Smoothing},
    shaders::{Kernel, PLAIN_WORKGROUP, Shader},
};
use crate::{
    color::Shading,
    control::Control,
    error::Result,
    field::{Detail, Field, Points, Task},
    scene::{Size, Viewport},
};
use bytemuck::Pod;
use std::sync::Arc;
use wgpu::BufferUsages;

#[derive(Debug)]
pub(crate) struct Resident {
    gpu: Arc<Gpu>,
    samples: wgpu::Buffer,
    detail: Detail,
}

impl Gpu {
    /// Whether a field of this size fits one binding and one dispatch.
    pub fn holds(&self, size: Size) -> bool {
        let dispatch = u64::from(self.device.limits().max_compute_workgroups_per_dimension)
            * u64::from(PLAIN_WORKGROUP);
        // The picture's rows are padded.
        u64::from(size.width.next_multiple_of(64)) * u64::from(size.height)
            <= dispatch.min(self.largest_binding() / size_of::<Sample>() as u64)
    }

    /// Records one invocation of `shader` for each of `len` items. `job` is its uniform.
    fn pass(
        &self,
        shader: Shader,
        job: impl Pod,
        buffers: &[&wgpu::Buffer],
        len: usize,
    ) -> Result<wgpu::CommandEncoder> {
        self.exclusively(|pipelines| {
            let pipeline = self.pipeline(pipelines, &Kernel::plain(shader));
            let uniform = self.upload(&[job], BufferUsages::UNIFORM);
            let mut encoder = self.encoder();
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
            pass.set_pipeline(&pipeline.handle);
            pass.set_bind_group(
                0,
                &self.bind(pipeline, 0, &[&[&uniform], buffers].concat()),
                &[],
            );
            pass.dispatch_workgroups((len as u32).div_ceil(PLAIN_WORKGROUP), 1, 1);
            drop(pass);
            Ok(encoder)
        })
    }

    fn storage<T: Pod>(&self, values: &[T]) -> Result<wgpu::Buffer> {
        self.exclusively(|_| Ok(self.upload(values, BufferUsages::STORAGE)))
    }
}

impl Resident {
    pub fn members(gpu: &Arc<Gpu>, len: usize, detail: Detail) -> Result<Self> {
        let samples =
            gpu.exclusively(|_| Ok(gpu.buffer(len * size_of::<Sample>(), BufferUsages::STORAGE)))?;
        Ok(Self {
            gpu: Arc::clone(gpu),
            samples,
            detail,
        })
    }

    pub fn upload(gpu: &Arc<Gpu>, field: &Field, detail: Detail) -> Result<Self> {
        let sample = |index: usize| Sample {
            count: field.counts[index],
            fraction: field.fractions.get(index).copied().unwrap_or_default(),
            distance: field.distances.get(index).copied().unwrap_or_default(),
        };
        let samples = gpu.storage(&(0..field.len()).map(sample).collect::<Vec<_>>())?;
        Ok(Self {
            gpu: Arc::clone(gpu),
            samples,
            detail,
        })
    }

    /// Iterates `points`, which lie at `origin` + point · `scale` in the plane.
    pub fn iterate(
        gpu: &Arc<Gpu>,
        task: &Task,
        pages: Option<&Pages>,
        points: &Points,
        (origin, scale, viewport): ([f64; 2], f64, &Viewport),
        control: &Control,
    ) -> Result<Self> {
        let (origin, scale) = task.julia.map_or((origin, scale), |julia| (julia, 0.0));
        let [origin, real, imaginary] = [
            origin,
            viewport.to_offset([1.0, 0.0]),
            viewport.to_offset([0.0, 1.0]),
        ]
        .map(|pair| pair.map(|part| part as f32));
        let (unit, lanes) = (task.derivative_step() as f32, points.len() as u32);
        let job = Smoothing {
            origin,
            real,
            imaginary,
            scale: scale as f32,
            unit,
            lanes,
            detail: task.detail as u32,
        };
        let state = gpu.finished_lanes(task, pages, points, control)?;
        let (field, tally, mut finished) = (
            Self::members(gpu, points.len(), task.detail)?,
            gpu.storage(&[0_u32])?,
            [0],
        );
        let encoder = gpu.pass(
            Shader::Smooth,
            job,
            &[&state, &field.samples, &tally],
            points.len(),
        )?;
        gpu.exclusively(|_| gpu.submit_and_read(encoder, &tally, 0, &mut finished))?;
        if finished == [lanes] {
            Ok(field)
        } else {
            Err(gpu.failure(super::rounds::UNFINISHED))
        }
    }

    pub fn gpu(&self) -> &Arc<Gpu> {
        &self.gpu
    }

    pub fn detail(&self) -> Detail {
        self.detail
    }

    /// Copies the samples of `source` to here, by pairs of places: to and from. Distances are scaled.
    pub fn copy(
        &self,
        source: &Self,
        pairs: impl Iterator<Item = (u32, u32)>,
        scale: f32,
    ) -> Result<()> {
        let (gpu, pairs) = (&self.gpu, pairs.map(<[u32; 2]>::from).collect::<Vec<_>>());
        let buffers = [&source.samples, &self.samples, &gpu.storage(&pairs)?];
        let encoder = gpu.pass(
            Shader::Copy,
            Copying {
                pairs: pairs.len() as u32,
                scale,
            },
            &buffers,
            pairs.len(),
        )?;
        gpu.exclusively(|_| gpu.submit(encoder))
    }

    pub fn select(&self, indices: &[u32], scale: f32) -> Result<Self> {
        let part = Self::members(&self.gpu, indices.len(), self.detail)?;
        part.copy(self, (0..).zip(indices.iter().copied()), scale)
            .map(|()| part)
    }

    /// Reads a few counts and fractions back.
    pub fn read(&self, indices: &[u32]) -> Result<Field> {
        let (gpu, part, mut samples) = (
            &self.gpu,
            self.select(indices, 1.0)?,
            vec![Sample::default(); indices.len()],
        );
        gpu.exclusively(|_| gpu.submit_and_read(gpu.encoder(), &part.samples, 0, &mut samples))?;
        let (counts, fractions) = samples
            .iter()
            .map(|sample| (sample.count, sample.fraction))
            .unzip();
        Ok(Field {
            counts,
            fractions,
            distances: Vec::new(),
        })
    }

    /// The picture, as sRGB bytes.
    pub fn shade(&self, shading: &Shading, size: Size) -> Result<wgpu::Texture> {
        let (gpu, [table, steps], tone) = (&self.gpu, shading.colors(), &shading.tone);
        let ([offset, turns], base) = (shading.pace(), tone.floor.max(0.0) as u32);
        let stride = size
            .width
            .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / 4);
        let recipe = Recipe {
            coloring: shading.coloring as u32,
            limit: shading.limit,
            table: table.len() as u32,
            steps: steps.len() as u32,
            base,
            floor: (tone.floor - f64::from(base)) as f32,
            per_rise: shading.per_rise() as f32,
            turns: turns as f32,
            offset: offset as f32,
            slope: shading.slope,
            width: size.width,
            height: size.height,
            stride,
        };
        let quantiles: Vec<f32> = tone
            .quantiles
            .iter()
            .map(|count| (count - f64::from(base)) as f32)
            .collect();
        let (colors, quantiles) = (
            gpu.storage(&[table, steps, &[shading.interior]].concat())?,
            gpu.storage(&quantiles)?,
        );
        let bytes = gpu.exclusively(|_| {
            Ok(gpu.buffer(4 * (stride * size.height) as usize, BufferUsages::STORAGE))
        })?;
        let buffers = [&self.samples, &bytes, &colors, &quantiles];
        let mut encoder = gpu.pass(Shader::Shade, recipe, &buffers, size.area() as usize)?;
        gpu.exclusively(|_| {
            use wgpu::TextureUsages as Usage;
            let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d {
                    width: size.width,
                    height: size.height,
                    depth_or_array_layers: 1,
                },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: wgpu::TextureFormat::Rgba8Unorm,
                usage: Usage::TEXTURE_BINDING | Usage::COPY_DST | Usage::COPY_SRC,
                view_formats: &[],
            });
            let layout = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(4 * stride),
                ..Default::default()
            };
            let source = wgpu::TexelCopyBufferInfo {
                buffer: &bytes,
                layout,
            };
            encoder.copy_buffer_to_texture(source, texture.as_image_copy(), texture.size());
            gpu.submit(encoder).map(|()| texture)
        })
    }
}

impl Gpu {
    /// Replaces whole rows of a picture from [`Resident::shade`].
    pub fn write_rows(&self, texture: &wgpu::Texture, first_row: u32, rgba: &[u8]) -> Result<()> {
        let place = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d {
                x: 0,
                y: first_row,
                z: 0,
            },
            ..texture.as_image_copy()
        };
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(4 * texture.width()),
            ..Default::default()
        };
        let extent = wgpu::Extent3d {
            height: rgba.len() as u32 / (4 * texture.width()),
            ..texture.size()
        };
        self.exclusively(|_| {
            self.queue.write_texture(place, rgba, layout, extent);
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Device, Renderer,
        color::{detail_needed, encode_row},
        testing::{on_every_adapter, scene},
    };

    fn bytes_of(gpu: &Gpu, texture: &wgpu::Texture) -> Vec<[u8; 4]> {
        let mut pixels = vec![[0; 4]; 64 * texture.height() as usize];
        let (buffer, mut encoder) = (gpu.storage(&pixels).unwrap(), gpu.encoder());
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(256),
            ..Default::default()
        };
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo {
                buffer: &buffer,
                layout,
            },
            texture.size(),
        );
        gpu.submit_and_read(encoder, &buffer, 0, &mut pixels)
            .unwrap();
        pixels
            .chunks(64)
            .flat_map(|row| row[..texture.width() as usize].to_vec())
            .collect()
    }

    #[test]
    fn a_resident_field_has_the_colours_of_one_that_is_read_back() {
        let views = [
            "zoom 2 center -0.5,0.3",
            "center 0,1 zoom 1e60 rotate 30",
            "julia -0.8,0.156 flip true",
        ];
        let looks = [
            "smooth slope 1",
            "cyclic density 30",
            "bands",
            "modulo offset 0.3",
            "log",
            "histogram",
            "distance",
            "binary",
        ];
        let fixed = ["precision q12 coloring histogram".to_owned()];
        let settings: Vec<String> = views
            .iter()
            .flat_map(|view| looks.map(|look| format!("{view} coloring {look}")))
            .chain(fixed)
            .collect();
        on_every_adapter(|open, _| {
            let (gpu, control) = (Arc::new(open()), Control::new());
            let renderer = Renderer::on(Device::Gpu, Arc::clone(&gpu));
            for settings in &settings {
                let scene = scene(&format!("{settings} size 45x30 interior #123"));
                let (viewport, detail) = (scene.viewport(), detail_needed(&scene));
                let offsets: Points = (0..45 * 30)
                    .map(|i| viewport.offset_at([i % 45, i / 45].map(|at| f64::from(at) + 0.5)))
                    .collect();
                let job = crate::render::Job::new(&renderer, &control);
                job.choose_device(f64::MAX);
                let plan = job
                    .plan(&scene, viewport, job.arithmetic(&scene, 500))
                    .unwrap();
                let shading = Shading::new(
                    &scene,
                    500,
                    job.tone(&scene, 500).unwrap().unwrap_or_default(),
                );
                let mut expected = vec![[0; 3]; offsets.len()];
                let colors = shading.shade(&plan.sample(offsets.clone(), detail).unwrap());
                encode_row::<3>(&colors, None, expected.as_flattened_mut());
                let texture = plan
                    .sample_resident(&gpu, offsets, detail)
                    .unwrap()
                    .shade(&shading, scene.size)
                    .unwrap();
                for (found, expected) in bytes_of(&gpu, &texture).into_iter().zip(expected) {
                    assert!(
                        (0..3).all(|i| found[i].abs_diff(expected[i]) <= 2),
                        "{settings}: {found:?} for {expected:?}"
                    );
                }
            }
        });
    }
}
