//! What is drawn. A widget reads the model and returns commands. Its own state is only what the model
//! need not know, such as half-typed text or a drag.

mod colors;
mod controls;
mod fields;
mod gradient;
mod images;
mod keys;
mod overlay;
mod panel;
mod pictures;
mod places;
mod pointer;
mod status;
mod theme;
mod tour;

pub(super) use images::{Pictures, take_pictures};
pub(super) use keys::take_key_commands;
pub(super) use pictures::preview_size;
pub(super) use theme::{BACKGROUND, apply_theme};

use super::model::{Command, Explorer};
use crate::scene::Size;
use controls::Drafts;
use egui::{Context, Event, Rect, Sense, Ui, Vec2};
use pictures::Divider;
use pointer::{Canvas, Pointer};

/// After a slow frame, a held button zooms no further than it would in this many seconds.
const LONGEST_GESTURE_STEP: f64 = 0.05;

#[derive(Default)]
pub(super) struct Widgets {
    drafts: Drafts,
    pointer: Pointer,
    divider: Divider,
}

impl Widgets {
    /// Draws the panel, and reads the gestures on the canvas that it leaves.
    pub fn show_controls(
        &mut self,
        explorer: &Explorer,
        ui: &mut Ui,
        seconds: f64,
    ) -> (Canvas, Vec<Command>) {
        let mut commands = pasted_and_dropped(ui.ctx());
        // The panel may ask for more while it lays out a new page, which must not resize the picture.
        let mut room = ui.available_rect_before_wrap();
        if explorer.shows_panel {
            room.max.x -= panel::WIDTH;
            commands.extend(panel::show(explorer, &mut self.drafts, ui));
        }
        let (canvas, size) = fit_canvas(ui, room);
        let response = ui.allocate_rect(canvas.rect, Sense::click_and_drag());
        if response.is_pointer_button_down_on()
            || ui.input(|input| input.key_pressed(egui::Key::Escape))
        {
            self.drafts.typed.forget();
        }
        let cursor = response
            .hover_pos()
            .map(|position| canvas.offset_of(position));
        commands.push(Command::Track { size, cursor });
        let divider = explorer
            .compare
            .as_ref()
            .map(|_| self.divider.handle(canvas));
        let motions = self.pointer.motions(
            &response,
            canvas,
            divider,
            seconds.min(LONGEST_GESTURE_STEP),
        );
        if !motions.is_empty()
            || commands
                .iter()
                .any(|command| matches!(command, Command::Go(_) | Command::Home))
        {
            self.drafts.typed.forget();
        }
        commands.extend(motions.into_iter().map(Command::Move));
        (canvas, commands)
    }

    /// Draws the pictures, and all that lies over them.
    pub fn show_canvas(&mut self, explorer: &Explorer, ui: &Ui, canvas: Canvas) -> Vec<Command> {
        match &explorer.compare {
            Some(compare) => {
                pictures::side_by_side(explorer, compare, &mut self.divider, ui, canvas)
            }
            None => pictures::single(explorer, ui, canvas),
        }
        overlay::show(explorer, ui, canvas, self.pointer.frame())
    }
}

fn pasted_and_dropped(context: &Context) -> Vec<Command> {
    let is_typing = context.text_edit_focused();
    context.input(|input| {
        let pasted = input.events.iter().find_map(|event| match event {
            Event::Paste(text) if !is_typing => Some(Command::Paste(text.clone())),
            _ => None,
        });
        let dropped = input
            .raw
            .dropped_files
            .last()
            .map(|file| Command::Open(file.path().to_owned()));
        pasted.into_iter().chain(dropped).collect()
    })
}

/// The room, cut to whole pixels.
fn fit_canvas(ui: &Ui, room: Rect) -> (Canvas, Size) {
    let scale = ui.pixels_per_point();
    let longest = ui.input(|input| input.max_texture_side) as f32;
    let pixels = (room.size() * scale)
        .round()
        .clamp(Vec2::splat(1.0), Vec2::splat(longest));
    let rect = Rect::from_min_size(room.min, pixels / scale);
    (
        Canvas { rect, scale },
        Size::new(pixels.x as u32, pixels.y as u32),
    )
}
