//! The panel's page for making a tour.

use super::{
    controls::{Controls, FIELD_WIDTH, rows},
    panel::{export_fields, heading},
    places::thumbnail,
    theme::TROUBLE,
};
use crate::{
    explorer::model::{Command, TourEdit},
    scene::Scene,
    tour::{Keyframe, LATEST_TIME},
};
use egui::{Button, DragValue, Slider, Ui};

pub(super) fn show(controls: &mut Controls<'_>, ui: &mut Ui) {
    let editor = &controls.explorer.tour;
    let keyframes = &editor.tour.keyframes;
    ui.horizontal(|ui| {
        edit_button(controls, ui, "Add this view", true, TourEdit::Add).on_hover_text("K");
        edit_button(controls, ui, "Undo", editor.can_undo(), TourEdit::Undo);
        edit_button(
            controls,
            ui,
            "Clear",
            !keyframes.is_empty(),
            TourEdit::Clear,
        );
    });
    match &editor.film {
        _ if keyframes.len() < 2 => {
            drop(ui.label("Add two views or more. The camera flies from each to the next."))
        }
        Ok(_) => player(controls, ui),
        Err(error) => drop(ui.colored_label(TROUBLE, error.to_string())),
    }
    for (index, keyframe) in keyframes.iter().enumerate() {
        ui.push_id(index, |ui| {
            ui.horizontal(|ui| row(controls, ui, index, keyframe))
        });
    }
    if let Some(first) = keyframes.first() {
        heading(ui, "Export");
        rows(ui, "tour", |ui| {
            export_fields(controls.drafts, ui, first.scene.size)
        });
        ui.horizontal(|ui| {
            for (label, extension) in [("Save tour file", "toml"), ("Export film", "mp4")] {
                controls.button(
                    ui,
                    label,
                    Command::ExportTour(controls.drafts.export(extension)),
                );
            }
        });
    }
}

fn edit_button(
    controls: &mut Controls<'_>,
    ui: &mut Ui,
    label: &str,
    is_enabled: bool,
    edit: TourEdit,
) -> egui::Response {
    let response = ui.add_enabled(is_enabled, Button::new(label));
    controls
        .commands
        .extend(response.clicked().then_some(Command::EditTour(edit)));
    response
}

fn player(controls: &mut Controls<'_>, ui: &mut Ui) {
    let editor = &controls.explorer.tour;
    ui.horizontal(|ui| {
        // Any press stops it, so a click that began while it played must not start it again.
        let label = if editor.is_playing { "⏸" } else { "⏵" };
        if ui
            .add(Button::new(label).min_size([28.0, 0.0].into()))
            .clicked()
            && !controls.drafts.was_playing
        {
            controls.commands.push(Command::PlayTour);
        }
        if !ui.input(|input| input.pointer.any_down()) {
            controls.drafts.was_playing = editor.is_playing;
        }
        let [first, last] = editor.times();
        let mut time = editor.time.clamp(first, last);
        ui.spacing_mut().slider_width = FIELD_WIDTH - 8.0;
        let slider = Slider::new(&mut time, first..=last)
            .show_value(false)
            .smart_aim(false)
            .trailing_fill(true);
        // The view may have left the tour, so a press shows it even where the handle already is.
        if ui.add(slider).is_pointer_button_down_on() || time != editor.time.clamp(first, last) {
            controls.commands.push(Command::Scrub(time));
        }
        ui.label(format!("{time:.1} s"));
    });
}

fn row(controls: &mut Controls<'_>, ui: &mut Ui, index: usize, keyframe: &Keyframe) {
    let explorer = controls.explorer;
    let count = explorer.tour.tour.keyframes.len();
    if thumbnail(explorer, &keyframe.scene, ui, &mut controls.commands).clicked() {
        controls.commands.push(match explorer.tour.film {
            Ok(_) => Command::Scrub(keyframe.time),
            Err(_) => Command::Go(Box::new(Scene::clone(&keyframe.scene))),
        });
    }
    ui.vertical(|ui| {
        ui.horizontal(|ui| {
            ui.label(format!("{} at", index + 1));
            let mut time = keyframe.time;
            let field = DragValue::new(&mut time)
                .range(0.0..=LATEST_TIME)
                .speed(0.1)
                .max_decimals(3)
                .suffix(" s");
            if ui.add(field.update_while_editing(false)).changed() && time.is_finite() {
                controls
                    .commands
                    .push(Command::EditTour(TourEdit::Retime(index, time)));
            }
        });
        ui.horizontal(|ui| {
            edit_button(
                controls,
                ui,
                "⏶",
                index > 0,
                TourEdit::Swap(index.saturating_sub(1)),
            )
            .on_hover_text("Earlier");
            edit_button(controls, ui, "⏷", index + 1 < count, TourEdit::Swap(index))
                .on_hover_text("Later");
            edit_button(controls, ui, "×", true, TourEdit::Remove(index)).on_hover_text("Remove");
        });
        edit_button(
            controls,
            ui,
            "Use this view",
            true,
            TourEdit::Replace(index),
        );
    });
}
