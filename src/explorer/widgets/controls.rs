//! The kinds of control that the panel is made of.

use super::fields::Typed;
use crate::{
    explorer::model::{Command, Explorer, Export},
    number::{Decimal, Wide, notation},
    scene::Scene,
};
use egui::{ComboBox, Grid, Key, Slider, Ui};
use std::ops::RangeInclusive;

pub(super) const USUAL_FILM_SECONDS: f64 = 10.0;
pub(super) const FIELD_WIDTH: f32 = 184.0;
/// A text field's frame adds this to its width.
pub(super) const FIELD_FRAME: f32 = 8.0;

/// What the user has typed and not yet entered, and what else only the widgets need to know.
#[derive(Debug, Default)]
pub(super) struct Drafts {
    pub page: super::panel::Page,
    pub typed: Typed,
    pub shows_coordinates: bool,
    /// Whether the autopilot was on before the click that is under way, which has stopped it.
    pub was_flying: bool,
    /// The same for the tour.
    pub was_playing: bool,
    /// A bookmark, and the name that is being typed for it.
    pub renaming: Option<((String, Scene), String)>,
    pub bookmark: String,
    pub palette: String,
    pub export_size: String,
    pub export_path: String,
    pub export_seconds: Option<f64>,
}

impl Drafts {
    /// The export form, for a file whose kind is `extension` unless its name says another.
    pub fn export(&self, extension: &'static str) -> Export {
        Export {
            size: self.export_size.clone(),
            path: self.export_path.clone(),
            extension,
            seconds: self.export_seconds.unwrap_or(USUAL_FILM_SECONDS),
        }
    }
}

/// Draws controls, and collects the commands that they give.
pub(super) struct Controls<'a> {
    pub explorer: &'a Explorer,
    pub drafts: &'a mut Drafts,
    pub commands: Vec<Command>,
}

pub(super) fn rows(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui)) {
    Grid::new(name)
        .num_columns(2)
        .min_col_width(82.0)
        .show(ui, contents);
}

/// Whether Enter has just been pressed in a text field.
pub(super) fn is_entered(field: &egui::Response) -> bool {
    field.lost_focus() && field.ctx.input(|input| input.key_pressed(Key::Enter))
}

/// Gives the item that was picked just now.
pub(super) fn menu<T>(
    ui: &mut Ui,
    label: &str,
    current: &str,
    items: impl IntoIterator<Item = (String, T)>,
) -> Option<T> {
    ui.label(label);
    let menu = ComboBox::from_id_salt(label)
        .selected_text(current)
        .width(FIELD_WIDTH)
        .height(400.0);
    let picked = menu.show_ui(ui, |ui| {
        items
            .into_iter()
            .filter(|(name, _)| ui.selectable_label(name == current, name).clicked())
            .last()
    });
    ui.end_row();
    picked.inner.flatten().map(|(_, item)| item)
}

impl Controls<'_> {
    pub fn key_menu<'n>(
        &mut self,
        ui: &mut Ui,
        label: &str,
        key: &'static str,
        names: impl IntoIterator<Item = &'n str>,
    ) {
        let named = self
            .explorer
            .scene()
            .get(key)
            .filter(|value| !value.contains('#'));
        let items = names
            .into_iter()
            .map(|name| (name.to_owned(), Command::set(key, name)));
        self.commands
            .extend(menu(ui, label, named.as_deref().unwrap_or("custom"), items));
    }

    pub fn key_slider(
        &mut self,
        ui: &mut Ui,
        label: &str,
        key: &'static str,
        range: RangeInclusive<f64>,
    ) {
        let mut value: f64 = self
            .explorer
            .scene()
            .get(key)
            .and_then(|text| text.parse().ok())
            .unwrap_or_default();
        ui.label(label);
        let slider = Slider::new(&mut value, range)
            .logarithmic(key == "density")
            .clamping(egui::SliderClamping::Edits)
            .update_while_editing(false)
            // Every digit would widen the panel, and egui would read "nan" as a number.
            .custom_formatter(|value, _| Decimal::from_wide(Wide::real(value), 3).to_string())
            .custom_parser(|text| {
                notation::number(text.trim())
                    .ok()
                    .map(|value| value.to_f64())
                    .filter(|value| value.is_finite())
            })
            .trailing_fill(true);
        if ui.add(slider).changed() {
            self.commands.push(Command::set(key, value));
        }
        ui.end_row();
    }

    pub fn button(&mut self, ui: &mut Ui, label: &str, command: Command) {
        self.switch(ui, label, false, command);
    }

    /// A button that is lit while what it switches is on.
    pub fn switch(&mut self, ui: &mut Ui, label: &str, is_on: bool, command: Command) {
        if ui.add(egui::Button::new(label).selected(is_on)).clicked() {
            self.commands.push(command);
        }
    }
}
