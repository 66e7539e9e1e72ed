//! A reference on the GPU, cut into pages that each fit one binding.

use super::{Gpu, layout};
use crate::{
    deep::{Reference, SHORTEST_SKIP},
    error::Result,
    number::Wide,
};
use wgpu::BufferUsages;

/// The exponent of zero in the shader, and the bound of all others.
const LOWEST: i64 = -0x1000_0000;

#[derive(Debug)]
pub(crate) struct Pages(Vec<[wgpu::Buffer; 3]>);

fn narrow(value: Wide) -> layout::Wide {
    let exponent = value.exponent.clamp(LOWEST, -LOWEST) as i32;
    layout::Wide {
        mantissa: [value.re as f32, value.im as f32],
        exponent,
        padding: 0,
    }
}

impl Pages {
    pub fn upload(gpu: &Gpu, reference: &Reference) -> Result<Self> {
        // A power of two, so that no skip which fits a page crosses its edge.
        let length = 1_usize << (gpu.largest_binding() / size_of::<layout::Wide>() as u64).ilog2();
        let end = reference.values().len() - 1;
        let page = |first: usize| {
            let orbit: Vec<_> = (first..=end.min(first + length - 1))
                .map(|m| narrow(reference.wide(m)))
                .collect();
            let skips = skip_tree(reference, first, orbit.len());
            let header = layout::Page {
                first: first as u32,
                length: orbit.len() as u32,
                skips: skips.len() as u32,
                start: reference.start() as u32,
                end: end as u32,
                critical_end: reference.end_after(0) as u32,
                exponent: reference.exponent as i32,
            };
            gpu.exclusively(|_| {
                let storage = BufferUsages::STORAGE;
                Ok([
                    gpu.upload(&[header], BufferUsages::UNIFORM),
                    gpu.upload(&orbit, storage),
                    gpu.upload(&skips, storage),
                ])
            })
        };
        (1..=end)
            .step_by(length)
            .map(page)
            .collect::<Result<_>>()
            .map(Self)
    }

    pub(super) fn buffers(&self) -> Vec<[&wgpu::Buffer; 3]> {
        self.0.iter().map(|page| page.each_ref()).collect()
    }
}

/// The skips that lie within `steps` steps from `first`, in the shader's order.
fn skip_tree(reference: &Reference, first: usize, steps: usize) -> Vec<layout::Skip> {
    let never = layout::Skip {
        valid_to: i32::MIN,
        ..Default::default()
    };
    let mut tree = vec![
        never;
        if reference.skip_levels().is_empty() {
            0
        } else {
            2 * steps / SHORTEST_SKIP
        }
    ];
    for (level, skips) in reference.skip_levels().iter().enumerate() {
        let span = SHORTEST_SKIP << level;
        for (j, skip) in skips
            .iter()
            .skip((first - 1) / span)
            .take(steps / span)
            .enumerate()
        {
            let (a, b) = (narrow(skip.a), narrow(skip.b));
            tree[((2 * j + 1) << level) - 1] = layout::Skip {
                a: a.mantissa,
                b: b.mantissa,
                a_exponent: a.exponent,
                b_exponent: b.exponent,
                // A mantissa is shorter than 2√2.
                valid_to: narrow(skip.radius / Wide::real(8_f64.sqrt())).exponent
                    - i32::from(skip.radius.is_zero()),
                padding: 0,
            };
        }
    }
    tree
}
