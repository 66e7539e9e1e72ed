//! Every c that a fixed-point format can hold, on both devices.

use super::{Comparison, demanded_gpu};
use crate::{
    control::Control,
    cpu,
    error::{Error, Result, bad_input},
    field::{MEMBER, Points, Task, has_escaped, indices_where},
    render::{Renderer, in_order},
    scene::Precision,
};

/// Iterates every c in [−2, 2)² of a fixed-point format on both devices, with no shortcuts.
pub(crate) fn compare_every_point(
    renderer: &Renderer,
    precision: Precision,
    limit: u32,
    control: &Control,
) -> Result<Comparison> {
    const ROWS: i32 = 8;
    let gpu = demanded_gpu(renderer)?;
    let two = 2
        << precision
            .fraction_bits()
            .ok_or_else(|| bad_input!("--exhaustive needs the precision q12 or q13"))?;
    let task = Task {
        shortcuts: false,
        ..Task::counts(precision, limit)
    };
    let firsts: Vec<i32> = (-two..two).step_by(ROWS as usize).collect();
    let across: Vec<f64> = (-two..two).map(f64::from).collect();
    let compare_rows = |&first: &i32| {
        let y = (first..first + ROWS)
            .flat_map(|y| std::iter::repeat_n(f64::from(y), across.len()))
            .collect();
        let points = Points {
            x: across.repeat(ROWS as usize),
            y,
        };
        let (found, expected) = (
            gpu.iterate(&task, None, &points, control)?.counts,
            cpu::iterate(&task, &points, control)?.counts,
        );
        let wrong = if found == expected {
            Vec::new()
        } else {
            indices_where(found.len(), |i| found[i] != expected[i])
        };
        let describe = |&index: &u32| {
            let [re, im] = points
                .at(index as usize)
                .map(|part| 2.0 * part / f64::from(two));
            let [gpu, cpu] = [&found, &expected].map(|counts| {
                Some(counts[index as usize])
                    .filter(|&count| has_escaped(count))
                    .unwrap_or(MEMBER)
            });
            format!("c = {re},{im}: the GPU counts {gpu} and the CPU {cpu}")
        };
        control.advance(1);
        let mut part = Comparison {
            differing: wrong.len() as u64,
            ..Comparison::of(&expected)
        };
        part.add_mismatches(wrong.iter().map(describe));
        Ok(part)
    };
    let mut total = Comparison::default();
    control.begin("every point", firsts.len() as u64);
    in_order(&firsts, firsts.len(), compare_rows, |part| {
        total.add(&part);
        Ok::<_, Error>(())
    })?;
    Ok(total)
}
