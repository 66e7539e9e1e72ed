//! The foot of the panel: the work under way, the point under the cursor, and the devices.

use super::controls::Controls;
use crate::{
    control::Control,
    explorer::{
        model::{Command, Explorer},
        picture::{Layer, Picture},
    },
    field::LONG_MEMBER,
    scene::Scene,
};
use egui::{Label, ProgressBar, RichText, Ui};

pub(super) fn show(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    for (path, task) in &explorer.exports.running {
        let cancel = Command::CancelExport(path.clone());
        task_row(
            controls,
            ui,
            &path.display().to_string(),
            &task.control,
            cancel,
        );
    }
    if let Some(search) = &explorer.search {
        task_row(
            controls,
            ui,
            "Looking",
            &search.control,
            Command::CancelSearch,
        );
    }
    let picture = explorer.current_picture();
    match (explorer.worker.progress(), &picture) {
        (Some(progress), _) => bar(ui, progress.fraction(), progress.stage),
        (None, Some(picture)) => bar(
            ui,
            1.0,
            &format!("finished in {:.2} s", picture.took.as_secs_f64()),
        ),
        (None, None) => bar(ui, 1.0, "finished"),
    }

    let count = match picture
        .as_ref()
        .and_then(|picture| count_under_cursor(explorer, picture))
    {
        Some(LONG_MEMBER) => ", a member".into(),
        Some(count) => format!(", count {count}"),
        None => String::new(),
    };
    let point = explorer
        .cursor
        .map_or("–".into(), |cursor| point_text(explorer.scene(), cursor));
    // While the view moves the last picture's report will do, but not that of another place.
    let is_near = |picture: &&Picture| {
        Layer::of(picture, explorer.scene(), &explorer.scene().viewport()).is_some()
    };
    let report = explorer
        .layers
        .newest()
        .filter(is_near)
        .map(|picture| picture.report.to_string());
    let milliseconds = explorer.frame_time.as_secs_f64() * 1e3;
    ui.spacing_mut().item_spacing.y = 2.0;
    let saved = explorer
        .exports
        .last_saved
        .as_ref()
        .map(|path| format!("Saved {}", path.display()));
    let lines = [
        format!("{point}{count}"),
        report.unwrap_or_default(),
        format!("{milliseconds:.1} ms a frame on {}", explorer.screen_name),
    ];
    for line in lines.into_iter().chain(saved) {
        ui.add(Label::new(RichText::new(line).size(11.0)).truncate());
    }
}

/// To about a pixel. Of a long number only the last digits differ across the view, so those are shown.
fn point_text(scene: &Scene, cursor: [f64; 2]) -> String {
    const LONGEST: usize = 13;
    let viewport = scene.viewport();
    let last_digit = (viewport.exponent as f64 * std::f64::consts::LOG10_2).floor() as i64;
    let point = viewport.point_at(cursor);
    let [re, im] = [point.re, point.im].map(|part| {
        let text = part.rounded(last_digit).to_string();
        let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
        match digits.len() > LONGEST {
            true => format!("{}…{}{exponent}", &digits[..5], &digits[digits.len() - 6..]),
            false => text,
        }
    });
    match im.strip_prefix('-') {
        Some(size) => format!("{re} − {size}i"),
        None => format!("{re} + {im}i"),
    }
}

fn task_row(
    controls: &mut Controls<'_>,
    ui: &mut Ui,
    name: &str,
    control: &Control,
    cancel: Command,
) {
    let progress = control.progress();
    ui.horizontal(|ui| {
        controls.button(ui, "Cancel", cancel);
        bar(
            ui,
            progress.fraction(),
            &format!("{name}: {}", progress.stage),
        );
    });
}

fn bar(ui: &mut Ui, fraction: f64, text: &str) {
    ui.add(
        ProgressBar::new(fraction as f32)
            .text(text)
            .corner_radius(3),
    );
}

fn count_under_cursor(explorer: &Explorer, picture: &Picture) -> Option<u64> {
    let [right, up] = explorer
        .cursor
        .filter(|_| picture.viewport == explorer.scene().viewport())?;
    let [width, height] = picture.viewport.size.to_f64();
    let [x, y] = [width / 2.0 + right, height / 2.0 - up].map(f64::floor);
    let index = (y * width + x) as usize;
    (index < picture.counts.len()).then(|| picture.counts.count(index))
}
