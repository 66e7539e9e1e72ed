//! The kinds of control that the panel is made of.

use super::theme::TROUBLE;
use crate::explorer::model::{Command, Explorer};
use egui::{ComboBox, Grid, Id, Key, Slider, TextEdit, Ui};
use std::ops::RangeInclusive;

pub(super) const FIELD_WIDTH: f32 = 184.0;
/// A text field's frame adds this to its width.
pub(super) const FIELD_FRAME: f32 = 8.0;

/// What the user has typed and not yet entered.
#[derive(Debug, Default)]
pub(super) struct Drafts {
    field: Option<FieldDraft>,
    pub bookmark: String,
    pub palette: String,
    pub export_size: String,
    pub export_path: String,
    pub export_seconds: Option<f64>,
}

/// The text field that is being edited.
#[derive(Debug)]
struct FieldDraft {
    label: &'static str,
    text: String,
    was_refused: bool,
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
    /// A text field that sets `key` once Enter is pressed. `to_value` makes the value from the text.
    pub fn field(
        &mut self,
        ui: &mut Ui,
        label: &'static str,
        key: &'static str,
        shown: String,
        to_value: impl Fn(&str) -> String,
    ) {
        let kept = self.drafts.field.take_if(|draft| draft.label == label);
        let mut draft = kept.unwrap_or(FieldDraft {
            label,
            text: shown,
            was_refused: false,
        });
        ui.label(label);
        let edit = TextEdit::singleline(&mut draft.text)
            .id(Id::unique(label))
            .desired_width(FIELD_WIDTH - FIELD_FRAME)
            .text_color_opt(draft.was_refused.then_some(TROUBLE));
        let response = ui.add(edit);
        ui.end_row();
        draft.was_refused &= !response.changed();
        if is_entered(&response) {
            let value = to_value(draft.text.trim());
            draft.was_refused = self.explorer.scene_with(key, &value).is_err();
            self.commands.push(Command::Set { key, value });
            ui.ctx().request_repaint();
            if draft.was_refused {
                response.request_focus();
            }
        }
        if response.has_focus() {
            self.drafts.field = Some(draft);
        }
    }

    pub fn key_field(&mut self, ui: &mut Ui, label: &'static str, key: &'static str) {
        let shown = self
            .explorer
            .scene()
            .get(key)
            .unwrap_or_else(|| "none".into());
        self.field(ui, label, key, shown, str::to_owned);
    }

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
