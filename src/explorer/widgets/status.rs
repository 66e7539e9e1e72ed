//! The foot of the panel: the work under way, the count under the cursor, and the devices.

use super::controls::Controls;
use crate::{
    control::Control,
    explorer::{
        model::{Command, Explorer},
        picture::Picture,
    },
    field::LONG_MEMBER,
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
    match explorer.worker.progress() {
        Some(progress) => bar(ui, progress.fraction(), progress.stage),
        None => bar(ui, 1.0, "finished"),
    }

    let picture = explorer.worker.picture();
    ui.label(
        match picture
            .as_ref()
            .and_then(|picture| count_under_cursor(explorer, picture))
        {
            Some(LONG_MEMBER) => "Under the cursor: a member".into(),
            Some(count) => format!("Under the cursor: count {count}"),
            None => "Under the cursor: –".into(),
        },
    );
    let milliseconds = explorer.frame_time.as_secs_f64() * 1e3;
    for line in [
        picture.map_or_else(String::new, |picture| picture.report.to_string()),
        format!("{milliseconds:.1} ms a frame on {}", explorer.screen_name),
    ] {
        ui.add(Label::new(RichText::new(line).size(11.0)).truncate());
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
