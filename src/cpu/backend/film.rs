//! A film's frame from its rings, on all threads. `shaders/rings.wgsl` and `shaders/resample.wgsl`
//! do the same on a GPU.

use super::{Cpu, shade::shade};
use crate::{
    color::{Linear, Shading, Sum, encode_row},
    error::Result,
    field::Field,
    pipeline::film::{Frame, LEVEL_SHIFT, LEVELS, Resample, Ring, TAP_BITS, Tap, Zone},
};
use fearless_simd::{Level, dispatch, prelude::*, u16x8};
use rayon::prelude::*;

impl Resample for Cpu<'_> {
    fn resample(
        &self,
        frame: &Frame<'_, Field>,
        shading: &Shading,
        scratch: &mut Option<Vec<Linear>>,
        mut rgb: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let colors = scratch.get_or_insert_default();
        colors.resize(frame.colors, Linear::default());
        let mut rest = &mut colors[..];
        let mut rings = Vec::new();
        for (chunk, ring) in frame
            .rings
            .iter()
            .flat_map(|(chunk, rings)| rings.iter().map(move |ring| (*chunk, ring)))
        {
            rings.extend(
                rest.split_off_mut(..ring.samples as usize + 1)
                    .map(|colors| (chunk, ring, colors)),
            );
        }
        rings
            .into_par_iter()
            .for_each(|(chunk, ring, colors)| color_ring(chunk, ring, shading, colors));

        let projection = frame.projection;
        let width = projection.size.width as usize;
        let side = projection.oversampling as usize;
        let zones = &frame.zones;
        let colors = &*colors;
        rgb.resize(3 * projection.size.area() as usize, 0);
        let rows = rgb
            .par_chunks_mut(3 * width)
            .zip(projection.taps.par_chunks(width * side * side));
        rows.enumerate().for_each(|(row, (bytes, taps))| {
            let mut blended = dispatch!(Level::new(), simd => blend(simd, zones, colors, taps));
            if side > 1 {
                let mut sums = vec![Sum::default(); width];
                blended
                    .iter()
                    .enumerate()
                    .for_each(|(index, &color)| sums[index / side % width].add(color));
                blended = sums.iter().map(Sum::mean).collect();
            }
            encode_row::<3>(&blended, shading.dither_row(row as u32), bytes);
        });
        Ok(rgb)
    }
}

fn color_ring(chunk: &Field, ring: &Ring, shading: &Shading, colors: &mut [Linear]) {
    let samples = ring.samples as usize;
    let mut field = match ring.stride {
        1 => chunk.slice(ring.source as usize..ring.source as usize + samples),
        stride => chunk.select(
            &(0..ring.samples)
                .map(|step| ring.source + step * stride)
                .collect::<Vec<_>>(),
        ),
    };
    let [cos, sin] = ring.turn;
    for [x, y] in &mut field.distances {
        (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
    }
    colors[..samples].copy_from_slice(&shade(&field, shading));
    colors[samples] = colors[0];
}

/// Bilinear interpolation in linear light.
#[inline(always)]
fn blend<S: Simd>(simd: S, zones: &[Zone; LEVELS], colors: &[Linear], taps: &[Tap]) -> Vec<Linear> {
    const BETWEEN: u32 = (1 << TAP_BITS) - 1;
    let mut blended = vec![Linear::default(); taps.len()];
    for (color, tap) in blended.iter_mut().zip(taps) {
        let zone = &zones[(tap.inward >> LEVEL_SHIFT) as usize];
        let inward = (tap.inward % (1 << LEVEL_SHIFT))
            .wrapping_add(zone.inward)
            .cast_signed()
            .max(0) as u32;
        let round = tap.round + zone.round;
        // The tap and the frame are each at most one turn round.
        let column = round >> TAP_BITS;
        let column = column
            .min(column.wrapping_sub(zone.samples))
            .min(zone.samples - 1);
        // Rounding may reach the last ring, which has none inside it.
        let outer = (zone.first + (inward >> TAP_BITS) * (zone.samples + 1) + column) as usize;
        let inner = (outer + zone.samples as usize + 1).min(zone.last_pair as usize);
        let (outer_left, outer_right) =
            u16x8::from_slice(simd, colors[outer..outer + 2].as_flattened()).widen();
        let (inner_left, inner_right) =
            u16x8::from_slice(simd, colors[inner..inner + 2].as_flattened()).widen();
        // The differences wrap round, and the sums come right again.
        let left = (outer_left << TAP_BITS) + (inner_left - outer_left) * (inward & BETWEEN);
        let right = (outer_right << TAP_BITS) + (inner_right - outer_right) * (inward & BETWEEN);
        let mixed = ((left << TAP_BITS) + (right - left) * (round & BETWEEN)) >> (2 * TAP_BITS);
        color.copy_from_slice(&mixed.narrow(mixed).as_slice()[..4]);
    }
    blended
}
