//! Text fields for the scene's settings. What is typed waits, in any number of fields, until Enter sets
//! them all together. So the view never goes to half a number, or to half a point.

use super::{
    controls::{Controls, FIELD_FRAME, FIELD_WIDTH},
    theme::{ACCENT, TROUBLE},
};
use crate::{
    explorer::model::Command,
    number::Decimal,
    scene::{Framing, Scene},
};
use egui::{Id, Key, Response, ScrollArea, TextEdit, TextStyle, Ui, Window};

/// The keys of the wide editor's fields, with their labels.
const COORDINATES: [(&str, &str); 3] = [
    ("real", "Real"),
    ("imaginary", "Imaginary"),
    ("zoom", "Zoom"),
];

/// The texts that have been typed and not yet entered.
#[derive(Debug, Default)]
pub(super) struct Typed {
    texts: Vec<(&'static str, String)>,
    was_refused: bool,
}

fn shown(scene: &Scene, key: &str) -> String {
    match (key, &scene.framing) {
        ("real", _) => scene.center.re.to_string(),
        ("imaginary", _) => scene.center.im.to_string(),
        ("zoom", Framing::Zoom(zoom)) => zoom.to_string(),
        // This zoom follows from the window's shape, so its further digits mean nothing.
        ("zoom", _) => Decimal::from_wide(scene.zoom().to_wide(), 4).to_string(),
        _ => scene.get(key).unwrap_or_else(|| "none".into()),
    }
}

impl Typed {
    /// Gives the texts up when the user presses Escape, or turns to the picture.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

impl Controls<'_> {
    /// A row of the panel.
    pub fn key_field(&mut self, ui: &mut Ui, label: &str, key: &'static str) {
        ui.label(label);
        self.bare_field(ui, key, FIELD_WIDTH);
        ui.end_row();
    }

    pub fn bare_field(&mut self, ui: &mut Ui, key: &'static str, width: f32) {
        self.field(ui, key, |text| {
            TextEdit::singleline(text)
                .id(Id::unique(("field", key)))
                .desired_width(width - FIELD_FRAME)
        });
    }

    fn field(
        &mut self,
        ui: &mut Ui,
        key: &'static str,
        edit: impl FnOnce(&mut String) -> TextEdit<'_>,
    ) -> Response {
        let typed = &mut self.drafts.typed;
        let place = typed.texts.iter().position(|(typed, _)| *typed == key);
        let mut text = place.map_or_else(
            || shown(self.explorer.scene(), key),
            |place| typed.texts[place].1.clone(),
        );
        let color = place.map(|_| if typed.was_refused { TROUBLE } else { ACCENT });
        // Enter is dealt with here, and keeps the focus if the value is refused.
        let response = ui.add(edit(&mut text).return_key(None).text_color_opt(color));
        if response.changed() {
            typed.texts.retain(|(typed, _)| *typed != key);
            typed.texts.push((key, text));
            typed.was_refused = false;
        }
        if response.has_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
            // A long number that is pasted from a page may be broken over lines.
            let unbroken = |(key, text): &(&'static str, String)| {
                (*key, text.lines().map(str::trim).collect())
            };
            let settings: Vec<_> = typed.texts.iter().map(unbroken).collect();
            typed.was_refused = self.explorer.scene_with(&settings).is_err();
            if !typed.was_refused {
                typed.forget();
                response.surrender_focus();
            }
            self.commands
                .extend((!settings.is_empty()).then_some(Command::SetAll(settings)));
            ui.ctx().request_repaint();
        }
        response
    }

    /// A window with room for all the digits of a deep place.
    pub fn wide_coordinates(&mut self, ui: &Ui) {
        let mut is_open = self.drafts.shows_coordinates;
        let room = ui.ctx().content_rect().shrink(16.0);
        let window = Window::new("Coordinates")
            .open(&mut is_open)
            .collapsible(false)
            .default_pos(room.min);
        let window = window
            .default_width(620.0)
            .max_size(room.size() - egui::Vec2::new(16.0, 40.0));
        window.show(ui.ctx(), |ui| {
            ScrollArea::vertical().show(ui, |ui| {
                for (key, label) in COORDINATES {
                    ui.label(label);
                    self.field(ui, key, |text| {
                        let edit = TextEdit::multiline(text).id(Id::unique(("wide field", key)));
                        edit.font(TextStyle::Monospace)
                            .desired_rows(1)
                            .desired_width(f32::INFINITY)
                    });
                }
                ui.weak("Enter goes there. Escape gives up what you typed.");
            });
        });
        self.drafts.shows_coordinates = is_open;
    }
}
