//! A reference on the GPU, cut into pages that each fit one texture. `shaders/reference.wgsl` reads
//! them, and says how they are laid out.

use super::{
    Gpu, Session,
    layout::Page,
    pool::{Buffer, Purpose},
    refusal::or_refusal,
    shaders::{LOWEST_EXPONENT, MOST_TINY, TABLE_WIDTH, TINY_Z_EXPONENT},
};
use crate::{
    deep::{Reference, SHORTEST_SKIP},
    error::{Error, Result},
    memory,
    number::{Wide, exp2i},
};
use std::sync::Arc;
use wgpu::util::{DeviceExt, TextureDataOrder};

pub(super) type Texel = [u32; 4];

/// The most that a step takes: its own texel, its share of the skips, and one for a tiny value.
pub(super) const TEXELS_A_STEP: usize = 3;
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
    pub(super) fn pages(&self, reference: &Arc<Reference>) -> Result<Arc<Vec<UploadedPage>>> {
        self.gpu.uploads.of(reference, || {
            self.cut_into_pages(reference.end(), TEXELS_A_STEP, |first, length| {
                self.page(reference, first, length)
            })
        })
    }

    /// `page` uploads so many steps from a first one.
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

    fn page(&self, reference: &Reference, first: usize, length: usize) -> Result<UploadedPage> {
        let end = reference.end();
        let mut reader = reference.reader();
        let mut tiny_values = Vec::new();
        let orbit: Vec<[f32; 2]> = (first..=first + length)
            .map(|m| plain(reader.wide(m.min(end)), &mut tiny_values))
            .collect();
        let skips = skip_tree(reference, first, length);
        let renormalized = reference.renormalized.as_ref();
        let to_z = renormalized.map_or(Wide::ONE, |renormalized| renormalized.to_z);
        let page = Page {
            to_z: mantissa(to_z).map(f32::from_bits),
            to_z_exponent: exponent(to_z),
            period: renormalized.map_or(1, |renormalized| renormalized.period as u32),
            // If this is tiny, plain steps only need to see that it is.
            after_rebase: plain(reader.wide(1), &mut Vec::new()),
            first: first as u32,
            length: length as u32,
            skips: skips.len() as u32,
            start: reference.start() as u32,
            end: end as u32,
            critical_end: reference.end_after(0) as u32,
            exponent: reference.exponent as i32,
            padding: 0,
        };

        let pairs = orbit
            .windows(2)
            .map(|pair| bytemuck::cast([pair[0], pair[1]]));
        let texels = pairs.chain(skips.into_flattened()).chain(tiny_values);
        self.upload_page(page, texels.collect())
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
        // The shader may read two texels past the end, and ignore them.
        let rows = (texels.len() + 2).div_ceil(TABLE_WIDTH as usize);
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

/// A Z in `f32`. One that is too small for that joins the `tiny_values`, and its number stands for it.
fn plain(value: Wide, tiny_values: &mut Vec<Texel>) -> [f32; 2] {
    if value.exponent >= TINY_Z_EXPONENT.into() || value.is_zero() {
        return value.to_f64().map(|part| part as f32);
    }
    let [re, im] = mantissa(value);
    tiny_values.push([re, im, exponent(value) as u32, 0]);
    let tiny_step = exp2i(TINY_Z_EXPONENT.into()) / f64::from(MOST_TINY);
    [0.0, (tiny_values.len() as f64 * tiny_step) as f32]
}

pub(super) fn mantissa(value: Wide) -> [u32; 2] {
    [value.re, value.im].map(|part| (part as f32).to_bits())
}

pub(super) fn exponent(value: Wide) -> i32 {
    let lowest = i64::from(LOWEST_EXPONENT);
    value.exponent.clamp(lowest, -lowest) as i32
}

/// As `size_key` in `shaders/wide.wgsl`, for a positive real number or zero.
fn size_key(radius: Wide) -> i32 {
    if radius.is_zero() {
        return i32::MIN;
    }
    16 * exponent(radius) + (((radius.re * radius.re) as f32).to_bits() >> 20) as i32
}

/// The skips that lie within `steps` steps from `first`, in the shader's order.
fn skip_tree(reference: &Reference, first: usize, steps: usize) -> Vec<[Texel; 2]> {
    if !reference.has_skips() {
        return Vec::new();
    }
    let never_valid = [[0; 4], [0, 0, i32::MIN as u32, 0]];
    let mut reader = reference.reader();
    // In the tree's order, neighbours lie in the same block of the orbit.
    let node = |place: usize| {
        let level = place.trailing_ones();
        let length = SHORTEST_SKIP << level;
        let before = (place >> (level + 1)) * length;
        let skip = (before + length <= steps).then(|| reader.skip(first + before, length));
        skip.flatten().map_or(never_valid, |(skip, radius)| {
            let mantissas = [mantissa(skip.a), mantissa(skip.b)];
            let scales = [exponent(skip.a), exponent(skip.b), size_key(radius), 0];
            [bytemuck::cast(mantissas), bytemuck::cast(scales)]
        })
    };
    (0..2 * steps / SHORTEST_SKIP).map(node).collect()
}
