//! The panel's page of colours.

use super::{
    controls::{Controls, FIELD_WIDTH, menu, rows},
    gradient::{self, swatch},
};
use crate::{
    explorer::model::Command,
    scene::{Coloring, CycleMeasure, Interior, Palette, Rgb, Trap},
};
use egui::{Button, ComboBox, Rect, Ui, Vec2};

const SWATCH: Vec2 = Vec2::new(76.0, 13.0);

pub(super) fn show(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    let scene = explorer.scene();
    rows(ui, "color", |ui| {
        let colorings = Coloring::ALL.iter().map(|coloring| coloring.name());
        controls.key_menu(
            ui,
            "Colouring",
            "coloring",
            ["auto"].into_iter().chain(colorings),
        );
        if scene.coloring() == Coloring::Trap {
            let traps = Trap::ALL
                .iter()
                .map(|trap| (trap.to_string(), Command::set("trap", trap)));
            controls
                .commands
                .extend(menu(ui, "Trap", scene.trap().name(), traps));
        }
        if scene.coloring() == Coloring::Balanced {
            controls.key_slider(ui, "Balance", "balance", 0.0..=1.0);
        }
        palette_menu(controls, ui);
        controls.key_slider(ui, "Density", "density", 0.05..=20.0);
        controls.key_slider(ui, "Offset", "offset", 0.0..=1.0);
        controls.key_slider(ui, "Slope light", "slope", 0.0..=1.0);
        if scene.relief {
            controls.key_slider(ui, "Tilt", "tilt", 0.0..=75.0);
            controls.key_slider(ui, "Height", "relief-height", 0.0..=4.0);
        }
        interior(controls, ui);
        controls.key_menu(
            ui,
            "Samples",
            "samples",
            ["auto", "1", "2", "3", "4", "5", "8"],
        );
    });
    super::panel::heading(ui, "Gradient");
    gradient::show(controls, &explorer.gradient_editor, ui);
}

/// The right end of a row.
fn swatch_place(row: Rect, margin: f32) -> Rect {
    Rect::from_center_size(
        row.right_center() - Vec2::X * (margin + SWATCH.x / 2.0),
        SWATCH,
    )
}

fn palette_menu(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    let current = &explorer.scene().look.palette;
    let built_in = Palette::names().filter_map(|name| Some((name.to_owned(), name.parse().ok()?)));
    let all: Vec<(String, Palette)> = explorer.palettes.iter().cloned().chain(built_in).collect();
    let name = all
        .iter()
        .find(|(_, palette)| palette == current)
        .map_or("custom", |(name, _)| name);
    let list = |ui: &mut Ui| {
        for (name, palette) in &all {
            let row = Button::selectable(palette == current, name.as_str())
                .right_text("")
                .truncate();
            let row = ui.add(row.min_size(Vec2::X * FIELD_WIDTH));
            swatch(ui, swatch_place(row.rect, 4.0), palette);
            if row.clicked() {
                controls.commands.push(Command::set("palette", palette));
            }
        }
    };
    ui.label("Palette");
    let menu = ComboBox::from_id_salt("palette")
        .selected_text(name)
        .width(FIELD_WIDTH)
        .truncate()
        .height(400.0);
    let button = menu.show_ui(ui, list).response;
    swatch(ui, swatch_place(button.rect, 24.0), current);
    ui.end_row();
}

fn interior(controls: &mut Controls<'_>, ui: &mut Ui) {
    let interior = controls.explorer.scene().look.interior;
    let flat = Interior::Flat(interior.color());
    let name_of = |interior: Interior| interior.measure().map_or("one colour", CycleMeasure::name);
    let choices = [flat]
        .into_iter()
        .chain(CycleMeasure::ALL.iter().copied().map(Interior::By));
    let items =
        choices.map(|choice| (name_of(choice).to_owned(), Command::set("interior", choice)));
    controls
        .commands
        .extend(menu(ui, "Interior", name_of(interior), items));
    if let Interior::Flat(Rgb(mut color)) = interior {
        ui.label("Its colour");
        if ui.color_edit_button_srgb(&mut color).changed() {
            controls.commands.push(Command::set("interior", Rgb(color)));
        }
        ui.end_row();
    }
}
