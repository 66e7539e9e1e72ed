//! Adaptive antialiasing. `shaders/adaptive.wgsl` does the same on a GPU.

use super::Cpu;
use crate::{
    color::{Linear, Sum, perceived},
    error::Result,
    field::indices_where,
    pipeline::adaptive::{CONTRAST, Refine, SIDE, most_scatter, samples_of_set},
};

pub(crate) struct Estimates {
    colors: Vec<Linear>,
    width: u32,
    in_doubt: Vec<Estimate>,
}

/// A pixel's samples so far.
#[derive(Clone, Copy, Default)]
struct Estimate {
    pixel: u32,
    light: Sum,
    /// The sums of the 8-bit levels, and of all their squares.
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

    fn scatter(&self, samples: u32) -> u32 {
        samples * self.squares - self.levels.iter().map(|sum| sum * sum).sum::<u32>()
    }
}

fn levels(color: Linear) -> [i32; 3] {
    perceived(color).map(|code| i32::from(code >> 8))
}

/// A steady gradient averages to its centre, so only bends in it count as detail.
fn is_bent(before: [i32; 3], middle: [i32; 3], after: [i32; 3]) -> bool {
    (0..3).any(|channel| {
        (before[channel] + after[channel] - 2 * middle[channel]).unsigned_abs() > 2 * CONTRAST
    })
}

impl Refine for Cpu<'_> {
    type Estimates = Estimates;

    fn find_detail(&self, centers: &Vec<Linear>, width: u32, rows: &[u32]) -> Result<Estimates> {
        let mut estimates = Estimates {
            colors: Vec::new(),
            width,
            in_doubt: Vec::new(),
        };
        let width = width as usize;
        let levels: Vec<[i32; 3]> = centers.iter().copied().map(levels).collect();
        for first in rows.iter().map(|&row| row as usize * width) {
            let [above, row, below] =
                [first - width, first, first + width].map(|first| &levels[first..first + width]);
            let has_detail = |x: usize| {
                is_bent(
                    row[x.saturating_sub(1)],
                    row[x],
                    row[(x + 1).min(width - 1)],
                ) || is_bent(above[x], row[x], below[x])
            };
            for x in indices_where(width, has_detail) {
                let mut estimate = Estimate {
                    pixel: estimates.colors.len() as u32 + x,
                    ..Estimate::default()
                };
                estimate.add(centers[first + x as usize]);
                estimates.in_doubt.push(estimate);
            }
            estimates
                .colors
                .extend_from_slice(&centers[first..first + width]);
        }
        Ok(estimates)
    }

    fn next_samples(&self, estimates: &Estimates, set: u32) -> Result<Option<Vec<u32>>> {
        let width = estimates.width;
        let corner = |estimate: &Estimate| {
            SIDE * (estimate.pixel / width * SIDE * width + estimate.pixel % width)
        };
        let corners: Vec<u32> = estimates.in_doubt.iter().map(corner).collect();
        let mut positions = Vec::with_capacity(corners.len() * SIDE as usize);
        for [across, down] in samples_of_set(set) {
            positions.extend(
                corners
                    .iter()
                    .map(|corner| corner + down * SIDE * width + across),
            );
        }
        Ok((!positions.is_empty()).then_some(positions))
    }

    fn refine(&self, estimates: &mut Estimates, set: u32, colors: &Vec<Linear>) -> Result<()> {
        for pass in colors.chunks(estimates.in_doubt.len()) {
            estimates
                .in_doubt
                .iter_mut()
                .zip(pass)
                .for_each(|(estimate, &color)| estimate.add(color));
        }
        let samples = SIDE * (set + 1);
        let most = most_scatter(samples);
        estimates.in_doubt.retain(|estimate| {
            estimates.colors[estimate.pixel as usize] = estimate.light.mean();
            estimate.scatter(samples) > most
        });
        Ok(())
    }

    fn into_colors(estimates: Estimates) -> Vec<Linear> {
        estimates.colors
    }
}
