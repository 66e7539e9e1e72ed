//! Cuts a reference into pages that each fit one texture, and uploads them. Each kind of reference lays
//! its pages out in its own file in `stages`.

use super::{
    Gpu, Session,
    pool::{Buffer, Purpose},
    refusal::or_refusal,
    shaders::{LOWEST_EXPONENT, TABLE_WIDTH},
};
use crate::{
    error::{Error, Result},
    memory,
    number::Wide,
};
use wgpu::util::{DeviceExt, TextureDataOrder};

pub(super) type Texel = [u32; 4];

/// A page of this many steps is made in a fraction of a second, between two looks for a cancellation.
const LONGEST_PAGE: usize = 1 << 22;
/// The pages of a longer orbit would take more than 8 GiB.
const LONGEST_ORBIT: usize = 1 << 28;

#[derive(Debug)]
pub(super) struct UploadedPage {
    pub header: Buffer,
    pub table: wgpu::TextureView,
}

impl Session<'_> {
    /// `page` uploads so many steps from a first one. `texels_a_step` leaves one to spare, for what a page
    /// needs besides its steps.
    pub(super) fn cut_into_pages(
        &self,
        end: usize,
        texels_a_step: usize,
        page: impl Fn(usize, usize) -> Result<UploadedPage>,
    ) -> Result<Vec<UploadedPage>> {
        let most_rows = self.gpu.device.limits().max_texture_dimension_2d as usize;
        let most_texels = (self.gpu.largest_binding() as usize / size_of::<Texel>())
            .min(most_rows * TABLE_WIDTH as usize);
        let fitting = (most_texels / texels_a_step).min(LONGEST_PAGE);
        // A power of two, so that no skip which fits a page crosses its edge.
        let length = 1 << fitting.ilog2();
        // A software adapter's memory is the host's, and a GPU's is mirrored there during the upload.
        let bytes = (end * (texels_a_step - 1) * size_of::<Texel>()) as u64;
        if end > LONGEST_ORBIT || !memory::fits(bytes) {
            return Err(Error::Device(format!(
                "the reference orbit's {end} steps take {} MiB on a GPU, which is too much; the CPU needs far less",
                bytes >> 20
            )));
        }
        (1..=end)
            .step_by(length)
            .map(|first| {
                self.control
                    .check()
                    .and_then(|()| page(first, length.min(end + 1 - first)))
            })
            .collect()
    }

    pub(super) fn upload_page<T: bytemuck::Pod>(
        &self,
        page: T,
        texels: Vec<Texel>,
    ) -> Result<UploadedPage> {
        let header = self.gpu.pool.take(Purpose::Control, size_of::<T>())?;
        self.write(&header, &[page]);
        Ok(UploadedPage {
            header,
            table: self.table(texels)?,
        })
    }

    fn table(&self, mut texels: Vec<Texel>) -> Result<wgpu::TextureView> {
        // The shader may read three texels past the end, and ignore them.
        let rows = (texels.len() + 3).div_ceil(TABLE_WIDTH as usize);
        texels.resize(rows * TABLE_WIDTH as usize, [0; 4]);
        let descriptor = wgpu::TextureDescriptor {
            label: Some("reference"),
            size: wgpu::Extent3d {
                width: TABLE_WIDTH,
                height: rows as u32,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba32Uint,
            usage: wgpu::TextureUsages::STORAGE_BINDING,
            view_formats: &[],
        };
        let Gpu { device, queue, .. } = self.gpu;
        let upload = || {
            let bytes = bytemuck::cast_slice(&texels);
            device
                .create_texture_with_data(queue, &descriptor, TextureDataOrder::default(), bytes)
                .create_view(&wgpu::TextureViewDescriptor::default())
        };
        or_refusal(device, upload).map_err(|cause| {
            Error::Device(format!(
                "the GPU has no room for the reference orbit: {cause}"
            ))
        })
    }
}

pub(super) fn mantissa(value: Wide) -> [u32; 2] {
    [value.re, value.im].map(|part| (part as f32).to_bits())
}

pub(super) fn exponent(value: Wide) -> i32 {
    let lowest = i64::from(LOWEST_EXPONENT);
    value.exponent.clamp(lowest, -lowest) as i32
}
