//! `--trace-edges`: only pixels beside an escaping one are iterated, so regions of members are
//! outlined and never entered.

use crate::{
    error::Result,
    field::{Detail, MEMBER},
    pipeline::{Backend, Pattern, View},
};

/// Seeds this many pixels apart start the search everywhere at once, and find most islands.
const SEED_SPACING: usize = 8;

/// Samples a grid that is made of bands of the given `heights`.
pub(super) fn sample<B: Backend>(
    backend: &B,
    view: &View,
    grid: &Pattern,
    heights: &[usize],
    detail: Detail,
) -> Result<B::Samples> {
    let width = grid.len() / heights.iter().sum::<usize>();
    // Each row's place in its band, and whether it is the band's last.
    let rows: Vec<(usize, bool)> = heights
        .iter()
        .flat_map(|&height| (0..height).map(move |y| (y, y + 1 == height)))
        .collect();
    let mut is_taken = vec![false; grid.len()];
    let mut front = Vec::new();
    for (row, &(y, is_last)) in rows.iter().enumerate() {
        // Whatever escapes is connected to the outside, so it crosses the border somewhere.
        let step = if y == 0 || is_last {
            1
        } else if y % SEED_SPACING == 0 {
            SEED_SPACING
        } else {
            width
        };
        for index in (0..width)
            .step_by(step)
            .chain([width - 1])
            .map(|x| row * width + x)
        {
            if !std::mem::replace(&mut is_taken[index], true) {
                front.push(index as u32);
            }
        }
    }
    let mut field = backend.members(grid.len(), view.task_for(detail).detail)?;
    while !front.is_empty() {
        let part = backend.sample_at(view, grid, &backend.select(&front)?, detail)?;
        backend.scatter(&mut field, &front, &part)?;
        let counts = backend.take(part)?.counts;
        for (index, _) in std::mem::take(&mut front)
            .into_iter()
            .zip(counts)
            .filter(|(_, count)| *count != MEMBER)
        {
            let x = index as usize % width;
            let row = index as usize / width;
            let (y, is_last) = rows[row];
            for row in row - usize::from(y > 0)..=row + usize::from(!is_last) {
                for index in (x.saturating_sub(1)..width.min(x + 2)).map(|x| row * width + x) {
                    if !std::mem::replace(&mut is_taken[index], true) {
                        front.push(index as u32);
                    }
                }
            }
        }
    }
    Ok(field)
}
