//! Compares colours.

use super::{
    Evidence, Faults,
    floats::F32_ROUNDING,
    statistics::{Excess, chance},
};
use crate::{
    color::{Shading, encode_row},
    field::indices_where,
    scene::Scene,
};

/// In floats a colour may be off by this many 8-bit levels, and by this much of a turn round the palette.
const LEVELS: u8 = 1;
const TURNS: f64 = 1.0 / 2048.0;

fn color_at(rgb: &[u8], pixel: usize) -> [u8; 3] {
    rgb.as_chunks().0[pixel]
}

fn describe(gpu: [u8; 3], cpu: [u8; 3]) -> String {
    format!("the GPU's colour is {gpu:?} and the CPU's {cpu:?}")
}

/// Has the CPU colour the GPU's own samples, which must give the GPU's colours at unsteady pixels too.
pub(super) fn check_colors(evidence: &Evidence<'_>, faults: &mut Faults) {
    let Evidence {
        scene,
        decisions,
        gpu,
        ..
    } = evidence;
    let (levels, turns) = if scene.is_exact() {
        (0, 0.0)
    } else {
        (LEVELS, TURNS)
    };
    let width = scene.size.width as usize;
    let recolored = [0.0, -1.0, 1.0].map(|direction| {
        let direction = if scene.is_exact() { 0.0 } else { direction };
        let mut turned: Scene = scene.clone();
        turned.look.offset += direction * turns;
        // A histogram jumps where many counts are equal, so the last place of a count can matter.
        let mut field = gpu.field.clone();
        for (fraction, &count) in field.fractions.iter_mut().zip(&field.counts) {
            *fraction += (direction * F32_ROUNDING * f64::from(count)) as f32;
        }
        let shading = Shading::new(
            &turned,
            decisions.arithmetic.limit,
            decisions.tone.clone().unwrap_or_default(),
        );
        let mut rgb = vec![0; gpu.rgb.len()];
        for (row, (colors, bytes)) in (0..).zip(
            shading
                .shade(&field)
                .chunks(width)
                .zip(rgb.chunks_mut(3 * width)),
        ) {
            encode_row::<3>(colors, shading.dither_row(row), bytes);
        }
        rgb
    });
    let is_wrong = |byte: usize| {
        let expected = recolored.each_ref().map(|rgb| rgb[byte]);
        expected
            .iter()
            .all(|&level| gpu.rgb[byte] > level.saturating_add(levels))
            || expected
                .iter()
                .all(|&level| gpu.rgb[byte] < level.saturating_sub(levels))
    };
    for pixel in indices_where(gpu.field.len(), |i| (3 * i..3 * i + 3).any(is_wrong)) {
        faults.add(pixel, || {
            describe(
                color_at(&gpu.rgb, pixel as usize),
                color_at(&recolored[0], pixel as usize),
            )
        });
    }
}

/// Compares pictures whose pixels mix many samples. Without `nudged` ones, they must be the same.
pub(super) fn compare<'a>(
    gpu: &[u8],
    cpu: &[u8],
    nudged: impl Iterator<Item = &'a [u8]>,
    faults: &mut Faults,
) {
    let nudged: Vec<&[u8]> = nudged.collect();
    let levels = if nudged.is_empty() { 0 } else { LEVELS };
    let gap = |rgb: &[u8], pixel: usize| {
        let widest = (3 * pixel..3 * pixel + 3)
            .map(|byte| rgb[byte].abs_diff(cpu[byte]))
            .max();
        f64::from(widest.unwrap_or(0).saturating_sub(levels))
    };
    let pixels = cpu.len() / 3;
    let mut excess = Excess::default();
    (0..pixels)
        .for_each(|pixel| excess.add(gap(gpu, pixel), nudged.iter().map(|rgb| gap(rgb, pixel))));
    // Noise is as often lighter as darker, so it can hide no bias, however large it is.
    let is_biased = |channel: usize| {
        let leaning = |rgb: &[u8]| {
            let gaps = (0..pixels).map(|pixel| {
                let byte = 3 * pixel + channel;
                let gap = f64::from(rgb[byte].abs_diff(cpu[byte]).saturating_sub(levels));
                if rgb[byte] < cpu[byte] { -gap } else { gap }
            });
            let squares: f64 = gaps.clone().map(|gap| gap * gap).sum();
            (gaps.sum::<f64>().abs(), chance(squares))
        };
        let (bias, by_chance) = leaning(gpu);
        let by_a_nudge = nudged.iter().map(|rgb| leaning(rgb).0).fold(0.0, f64::max);
        bias > by_chance + by_a_nudge
    };
    if nudged.is_empty() || excess.is_significant() || (0..3).any(is_biased) {
        for pixel in indices_where(pixels, |pixel| gap(gpu, pixel) > 0.0) {
            faults.add(pixel, || {
                describe(color_at(gpu, pixel as usize), color_at(cpu, pixel as usize))
            });
        }
    }
}
