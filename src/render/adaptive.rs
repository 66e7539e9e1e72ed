//! `--samples auto`: up to 5×5 samples a pixel, taken five at a time while its colour is in doubt.

use super::coordinates::sample_offset;
use crate::{
    color::{Linear, Sum, perceived},
    error::Result,
    field::{Points, indices_where},
    scene::Size,
};

use std::ops::Range;

const SIDE: u32 = 5;
/// A pixel whose colour is this many levels off the mean of two opposite neighbours has detail.
const CONTRAST: i32 = 8;
/// Sampling goes on until the mean's standard error is below this many levels.
const STANDARD_ERROR: u32 = 6;

/// Each of the five sets has one sample in every row and column. The first holds the centre.
fn samples_of_set(set: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..SIDE)
        .map(move |x| [x, (2 * x + 3 + 2 * set) % SIDE])
        .filter(|&sample| sample != [SIDE / 2; 2])
}

fn levels(color: Linear) -> [i32; 3] {
    perceived(color).map(|code| i32::from(code >> 8))
}

/// A pixel's samples so far.
#[derive(Clone, Copy, Default)]
struct Estimate {
    pixel: u32,
    light: Sum,
    levels: [u32; 3],
    squares: u32,
}

impl Estimate {
    fn add(&mut self, color: Linear) {
        self.light.add(color);
        for (sum, level) in self.levels.iter_mut().zip(levels(color)) {
            *sum += level as u32;
            self.squares += (level * level) as u32;
        }
    }

    /// Whether the mean of `n` samples may still be far from that of all 25.
    fn is_in_doubt(&self, n: u32) -> bool {
        let scatter =
            u64::from(n * self.squares - self.levels.iter().map(|sum| sum * sum).sum::<u32>());
        let all = SIDE * SIDE;
        scatter * u64::from(all - n)
            > u64::from(3 * n * n * (n - 1) * all * STANDARD_ERROR * STANDARD_ERROR)
    }
}

/// The rows whose centres [`refine`] needs: those of each band, with the row above and the row below.
pub(super) fn with_neighbours(bands: impl Iterator<Item = Range<u32>>, height: u32) -> Vec<u32> {
    bands
        .flat_map(|rows| rows.start..rows.end + 2)
        .map(|row| row.saturating_sub(1).min(height - 1))
        .collect()
}

/// The colours of `rows`, which make up bands of the given `heights`. `centers` has the centres of
/// the rows that [`with_neighbours`] gives.
pub(super) fn refine(
    centers: &[Linear],
    size: Size,
    rows: &[u32],
    heights: &[usize],
    sample: impl Fn(Points) -> Result<Vec<Linear>>,
) -> Result<Vec<Linear>> {
    let width = size.width as usize;
    let (mut open, mut colors, mut rest) = (Vec::new(), Vec::new(), centers);
    for height in heights {
        let band;
        (band, rest) = rest.split_at((height + 2) * width);
        for index in detailed_pixels(band, width) {
            let mut estimate = Estimate {
                pixel: colors.len() as u32 + index,
                ..Estimate::default()
            };
            estimate.add(band[width + index as usize]);
            open.push(estimate);
        }
        colors.extend_from_slice(&band[width..band.len() - width]);
    }
    for set in 0..SIDE {
        for [across, down] in samples_of_set(set) {
            let offset = |estimate: &Estimate| {
                let (x, row) = (
                    estimate.pixel % size.width,
                    rows[estimate.pixel as usize / width],
                );
                // The lower half takes mirrored samples, so a mirrored picture is the same picture.
                let down = if 2 * row >= size.height {
                    SIDE - 1 - down
                } else {
                    down
                };
                [
                    sample_offset(x, across, SIDE, size.width),
                    0.0 - sample_offset(row, down, SIDE, size.height),
                ]
            };
            let more = sample(open.iter().map(offset).collect())?;
            open.iter_mut()
                .zip(more)
                .for_each(|(estimate, color)| estimate.add(color));
        }
        open.retain(|estimate| {
            colors[estimate.pixel as usize] = estimate.light.mean();
            estimate.is_in_doubt(SIDE * (set + 1))
        });
    }
    Ok(colors)
}

/// A steady gradient averages to its centre, so only bends in it count as detail. The first
/// and the last row are only neighbours.
fn detailed_pixels(colors: &[Linear], width: usize) -> Vec<u32> {
    let levels: Vec<[i32; 3]> = colors.iter().copied().map(levels).collect();
    indices_where(levels.len() - 2 * width, |i| {
        let i = i + width;
        let beside = [
            if i.is_multiple_of(width) { i } else { i - 1 },
            if (i + 1).is_multiple_of(width) {
                i
            } else {
                i + 1
            },
        ];
        let above_and_below = [i - width, i + width];
        [beside, above_and_below].into_iter().any(|[a, b]| {
            (0..3).any(|channel| {
                (levels[a][channel] + levels[b][channel] - 2 * levels[i][channel]).abs()
                    > 2 * CONTRAST
            })
        })
    })
}
