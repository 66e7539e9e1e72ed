//! A reference on the GPU, cut into pages that each fit one texture. `shaders/reference.wgsl` reads
//! them, and says how they are laid out.

use super::{
    Session,
    layout::Page,
    pool::{Buffer, Purpose},
    shaders::{LOWEST_EXPONENT, MOST_TINY, TABLE_WIDTH, TINY_Z_EXPONENT},
};
use crate::{
    deep::{Reference, SHORTEST_SKIP},
    error::Result,
    number::{Wide, exp2i},
};
use std::sync::Arc;
use wgpu::util::{DeviceExt, TextureDataOrder};

type Texel = [u32; 4];

/// The most that a step takes: its own texel, its share of the skips, and one for a tiny value.
const TEXELS_A_STEP: usize = 3;

#[derive(Debug)]
pub(super) struct UploadedPage {
    pub header: Buffer,
    pub table: wgpu::TextureView,
}

impl Session<'_> {
    pub(super) fn pages(&self, reference: &Arc<Reference>) -> Result<Arc<Vec<UploadedPage>>> {
        self.gpu.uploads.of(reference, || {
            let most_rows = self.gpu.device.limits().max_texture_dimension_2d as usize;
            let most_texels = (self.gpu.largest_binding() as usize / size_of::<Texel>())
                .min(most_rows * TABLE_WIDTH as usize);
            let fitting = (most_texels / TEXELS_A_STEP).min(MOST_TINY as usize - 2);
            // A power of two, so that no skip which fits a page crosses its edge.
            let length = 1 << fitting.ilog2();
            let end = reference.values().len() - 1;
            (1..=end)
                .step_by(length)
                .map(|first| self.page(reference, first, length.min(end + 1 - first)))
                .collect()
        })
    }

    fn page(&self, reference: &Reference, first: usize, length: usize) -> Result<UploadedPage> {
        self.control.check()?;
        let end = reference.values().len() - 1;
        let mut tiny_values = Vec::new();
        let orbit: Vec<[f32; 2]> = (first..=first + length)
            .map(|m| plain(reference.wide(m.min(end)), &mut tiny_values))
            .collect();
        let skips = skip_tree(reference, first, length);
        let page = Page {
            // If this is tiny, plain steps only need to see that it is.
            after_rebase: plain(reference.wide(1), &mut Vec::new()),
            first: first as u32,
            length: length as u32,
            skips: skips.len() as u32,
            start: reference.start() as u32,
            end: end as u32,
            critical_end: reference.end_after(0) as u32,
            exponent: reference.exponent as i32,
            padding: 0,
        };
        let header = self.gpu.pool.take(Purpose::Control, size_of::<Page>())?;
        self.write(&header, &[page]);

        let pairs = orbit
            .windows(2)
            .map(|pair| bytemuck::cast([pair[0], pair[1]]));
        let texels = pairs.chain(skips.into_flattened()).chain(tiny_values);
        Ok(UploadedPage {
            header,
            table: self.table(texels.collect()),
        })
    }

    fn table(&self, mut texels: Vec<Texel>) -> wgpu::TextureView {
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
        let texture = self.gpu.device.create_texture_with_data(
            &self.gpu.queue,
            &descriptor,
            TextureDataOrder::default(),
            bytemuck::cast_slice(&texels),
        );
        texture.create_view(&wgpu::TextureViewDescriptor::default())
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

fn mantissa(value: Wide) -> [u32; 2] {
    [value.re, value.im].map(|part| (part as f32).to_bits())
}

fn exponent(value: Wide) -> i32 {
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
    if reference.skip_levels().is_empty() {
        return Vec::new();
    }
    let never_valid = [[0; 4], [0, 0, i32::MIN as u32, 0]];
    let mut tree = vec![never_valid; 2 * steps / SHORTEST_SKIP];
    for (level, skips) in reference.skip_levels().iter().enumerate() {
        let span = SHORTEST_SKIP << level;
        let on_page = skips.iter().skip((first - 1) / span).take(steps / span);
        for (j, skip) in on_page.enumerate() {
            let mantissas = [mantissa(skip.a), mantissa(skip.b)];
            let scales = [exponent(skip.a), exponent(skip.b), size_key(skip.radius), 0];
            tree[((2 * j + 1) << level) - 1] = [bytemuck::cast(mantissas), bytemuck::cast(scales)];
        }
    }
    tree
}
