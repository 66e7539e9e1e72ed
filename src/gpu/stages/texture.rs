//! Pictures that stay on the device, for the window to draw.

use super::Colors;
use crate::{error::Result, gpu::Session, pipeline::OutputRow, scene::Size};
use wgpu::TextureUsages;

impl Session<'_> {
    /// For sRGB bytes.
    pub fn texture(&self, size: Size) -> wgpu::Texture {
        self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("picture"),
            size: wgpu::Extent3d {
                width: size.width,
                height: size.height,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
            view_formats: &[],
        })
    }

    /// Dithers each of `rows` into the row of the texture that it is paired with.
    pub fn draw_rows(
        &self,
        colors: &Colors,
        rows: &[(u32, OutputRow)],
        texture: &wgpu::Texture,
    ) -> Result<()> {
        let width = texture.width();
        let stride = width.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / 4);
        let bytes = self.encode_rows(
            colors,
            width,
            &rows.iter().map(|(_, row)| *row).collect::<Vec<_>>(),
            Some(stride),
        )?;
        let mut offset = 0;
        for run in rows.chunk_by(|(above, _), (below, _)| above + 1 == *below) {
            let height = run.len() as u32;
            let layout = wgpu::TexelCopyBufferLayout {
                offset,
                bytes_per_row: Some(4 * stride),
                rows_per_image: None,
            };
            let source = wgpu::TexelCopyBufferInfo {
                buffer: bytes.raw(),
                layout,
            };
            let origin = wgpu::Origin3d {
                x: 0,
                y: run[0].0,
                z: 0,
            };
            let destination = wgpu::TexelCopyTextureInfo {
                origin,
                ..texture.as_image_copy()
            };
            let extent = wgpu::Extent3d {
                height,
                ..texture.size()
            };
            self.encode(&[&bytes], |encoder| {
                encoder.copy_buffer_to_texture(source, destination, extent)
            });
            offset += u64::from(4 * stride * height);
        }
        Ok(())
    }
}
