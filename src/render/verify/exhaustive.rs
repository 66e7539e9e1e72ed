//! Every c that a fixed-point format can hold, on both devices.

use super::{Comparison, demanded_gpu};
use crate::{
    control::Control,
    cpu,
    error::{Error, Result, bad_input},
    field::{Detail, MEMBER, Points, Task, has_escaped, indices_where},
    gpu::Session,
    pipeline::{Sample, View},
    render::{Renderer, in_order},
    scene::{Precision, Scene},
};

/// Iterates every c in [−2, 2)² of a fixed-point format on both devices, with no shortcuts.
pub(crate) fn compare_every_point(
    renderer: &Renderer,
    precision: Precision,
    limit: u64,
    control: &Control,
) -> Result<Comparison> {
    const ROWS: i32 = 8;
    let gpu = demanded_gpu(renderer)?;
    let two = 2
        << precision
            .fraction_bits()
            .ok_or_else(|| bad_input!("--exhaustive needs the precision q12 or q13"))?;
    // Each pixel is one last place, so the shader's coordinates are checked too.
    let scene = Scene::from_words(&format!(
        "center 0,0 span 4 size {0}x{0} precision {precision}",
        2 * two
    ))?;
    let task = Task {
        shortcuts: false,
        ..Task::counts(precision, limit)
    };
    let view = View::new(&scene, scene.viewport(), task, None, control)?;
    let firsts: Vec<i32> = (-two..two).step_by(ROWS as usize).collect();
    let across: Vec<f64> = (-two..two).map(f64::from).collect();
    let columns = view.columns(across.clone());
    let compare_rows = |&first: &i32| {
        let up: Vec<f64> = (first..first + ROWS).map(f64::from).collect();
        let y = up
            .iter()
            .flat_map(|&y| std::iter::repeat_n(y, across.len()))
            .collect();
        let points = Points {
            x: across.repeat(up.len()),
            y,
        };
        let on_gpu = |gpu: &Session<'_>| {
            gpu.take(gpu.sample(&view, &[view.grid(&columns, &up)], Detail::COUNTS)?)
        };
        let found = gpu.session(control, on_gpu)?.counts;
        let as_shown = |count: u32| if has_escaped(count) { count } else { MEMBER };
        let expected: Vec<u32> = cpu::iterate(&task, &points, control)?
            .counts
            .into_iter()
            .map(as_shown)
            .collect();
        let wrong = if found == expected {
            Vec::new()
        } else {
            indices_where(found.len(), |i| found[i] != expected[i])
        };
        let describe = |&index: &u32| {
            let [re, im] = points
                .at(index as usize)
                .map(|part| 2.0 * part / f64::from(two));
            let [gpu, cpu] = [&found, &expected].map(|counts| counts[index as usize]);
            format!("c = {re},{im}: the GPU counts {gpu} and the CPU {cpu}")
        };
        control.advance(1);
        let mut part = Comparison {
            differing: wrong.len() as u64,
            ..Comparison::of(
                &expected
                    .iter()
                    .map(|&count| count.into())
                    .collect::<Vec<_>>(),
            )
        };
        part.add_mismatches(wrong.iter().map(describe));
        Ok(part)
    };
    let mut total = Comparison::default();
    control.begin("every point", firsts.len() as u64);
    in_order(&firsts, compare_rows, |part| {
        total.add(&part);
        Ok::<_, Error>(())
    })?;
    Ok(total)
}
