//! The gradient editor: the palette as a bar, with a handle under it for each stop.

use super::{controls::Controls, theme::ACCENT};
use crate::{
    color::Gradient,
    explorer::model::{Command, Edit, GradientEditor},
    scene::{Palette, Rgb},
};
use egui::{
    Button, Color32, CursorIcon, Id, Mesh, Pos2, Rect, RectAlign, Sense, Shape, Stroke, TextEdit,
    Tooltip, Ui, Vec2,
};
use std::sync::Arc;

const BAR_HEIGHT: f32 = 30.0;
const HANDLE: Vec2 = Vec2::new(12.0, 16.0);
/// The colours across a swatch.
const SWATCH_STEPS: u32 = 96;

fn color32(Rgb([r, g, b]): Rgb) -> Color32 {
    Color32::from_rgb(r, g, b)
}

/// Working a gradient out takes too long for every frame, so the last few are kept.
fn colors_of(ui: &Ui, palette: &Palette) -> Arc<[Color32]> {
    const KEPT: usize = 128;
    type Known = Vec<(Palette, Arc<[Color32]>)>;
    ui.data_mut(|data| {
        let known = data.get_temp_mut_or_default::<Known>(Id::unique("swatches"));
        let found = known.iter().position(|(known, _)| known == palette);
        let entry = found.map(|place| known.remove(place)).unwrap_or_else(|| {
            let gradient = Gradient::new(palette);
            let color = |step: u32| color32(gradient.at(f64::from(step) / f64::from(SWATCH_STEPS)));
            (palette.clone(), (0..=SWATCH_STEPS).map(color).collect())
        });
        known.truncate(KEPT);
        known.insert(0, entry);
        Arc::clone(&known[0].1)
    })
}

/// Fills `rect` with one turn round the palette.
pub(super) fn swatch(ui: &Ui, rect: Rect, palette: &Palette) {
    let mut mesh = Mesh::default();
    for (step, &color) in (0..).zip(&*colors_of(ui, palette)) {
        let x = rect.left() + rect.width() * step as f32 / SWATCH_STEPS as f32;
        mesh.colored_vertex(Pos2::new(x, rect.top()), color);
        mesh.colored_vertex(Pos2::new(x, rect.bottom()), color);
        if step > 0 {
            mesh.add_triangle(2 * step - 2, 2 * step - 1, 2 * step);
            mesh.add_triangle(2 * step - 1, 2 * step, 2 * step + 1);
        }
    }
    ui.painter().add(mesh);
}

pub(super) fn show(controls: &mut Controls<'_>, editor: &GradientEditor, ui: &mut Ui) {
    let palette = &controls.explorer.scene().look.palette;
    let selected = editor.selected_in(palette);
    let mut edits = bar(ui, palette, selected);
    ui.horizontal(|ui| {
        let Rgb(mut color) = palette.stops().nth(selected).unwrap_or_default().1;
        if ui
            .color_edit_button_srgb(&mut color)
            .on_hover_text("The colour of the marked stop")
            .changed()
        {
            edits.push(Edit::Recolor(Rgb(color)));
        }
        let seed = ui.time().to_bits();
        for (label, edit, is_enabled) in [
            ("Delete", Edit::Delete, palette.stops().count() > 1),
            ("Reverse", Edit::Reverse, true),
            ("Random", Edit::Random { seed }, true),
            ("Undo", Edit::Undo, editor.can_undo()),
        ] {
            edits.extend(
                ui.add_enabled(is_enabled, Button::new(label))
                    .clicked()
                    .then_some(edit),
            );
        }
    });
    edits.extend(
        ui.input(|input| input.pointer.any_released())
            .then_some(Edit::Release),
    );
    controls
        .commands
        .extend(edits.into_iter().map(Command::EditGradient));
    saving(controls, ui);
}

fn bar(ui: &mut Ui, palette: &Palette, selected: usize) -> Vec<Edit> {
    let size = Vec2::new(ui.available_width(), BAR_HEIGHT + HANDLE.y);
    let (room, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
    let bar = room
        .shrink2(Vec2::X * HANDLE.x / 2.0)
        .with_max_y(room.top() + BAR_HEIGHT);
    let x_of = |position: f64| bar.left() + bar.width() * position as f32;
    let position_of =
        |pointer: Pos2| f64::from((pointer.x - bar.left()) / bar.width()).clamp(0.0, 1.0);
    swatch(ui, bar, palette);
    let stops: Vec<(f64, Rgb)> = palette.stops().collect();
    for stop in (0..stops.len())
        .filter(|&stop| stop != selected)
        .chain([selected])
    {
        let (position, color) = stops[stop];
        handle(
            ui,
            Pos2::new(x_of(position), bar.bottom()),
            color,
            stop == selected,
        );
    }

    let mut edits = Vec::new();
    let pressed = ui.input(|input| {
        let mut presses = input.events.iter().filter_map(|event| match *event {
            egui::Event::PointerButton {
                pos, pressed: true, ..
            } => Some(pos),
            _ => None,
        });
        presses.next_back()
    });
    let is_ours =
        response.is_pointer_button_down_on() || response.clicked() || response.drag_stopped();
    if let Some(pointer) = pressed.filter(|_| is_ours) {
        let gap = |&stop: &usize| (x_of(stops[stop].0) - pointer.x).abs();
        let nearest = (0..stops.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let held = nearest.filter(|stop| gap(stop) <= HANDLE.x / 2.0);
        edits.push(held.map_or(Edit::Add(position_of(pointer)), Edit::Select));
    }
    if let Some(pointer) = response
        .interact_pointer_pos()
        .filter(|_| response.dragged() || response.drag_stopped())
    {
        edits.push(Edit::Move(position_of(pointer)));
    }
    // Below the bar, the hint would hide the buttons.
    let mut hint = Tooltip::for_enabled(&response);
    hint.popup = hint.popup.align(RectAlign::TOP_START);
    hint.show(|ui| ui.label("Click to add a stop, or drag one"));
    response.on_hover_cursor(CursorIcon::PointingHand);
    edits
}

fn handle(ui: &Ui, tip: Pos2, color: Rgb, is_selected: bool) {
    let corners = [
        [0.0, 0.0],
        [0.5, 0.35],
        [0.5, 1.0],
        [-0.5, 1.0],
        [-0.5, 0.35],
    ];
    let corners = corners.map(|corner| tip + Vec2::from(corner) * HANDLE);
    let edge = if is_selected {
        Stroke::new(2.0, ACCENT)
    } else {
        Stroke::new(1.0, Color32::GRAY)
    };
    ui.painter()
        .add(Shape::convex_polygon(corners.into(), color32(color), edge));
}

fn saving(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    let current = &explorer.scene().look.palette;
    ui.horizontal(|ui| {
        let field = TextEdit::singleline(&mut controls.drafts.palette).hint_text("A name for it");
        let is_entered = super::controls::is_entered(&ui.add(field.desired_width(110.0)));
        let name = controls.drafts.palette.trim().to_owned();
        let is_taken = explorer
            .palettes
            .iter()
            .any(|(saved, _)| saved.to_lowercase() == name.to_lowercase());
        let is_clicked = ui
            .button(if is_taken { "Replace" } else { "Save palette" })
            .clicked();
        if is_clicked || is_entered && !is_taken {
            controls.commands.push(Command::SavePalette(name));
        }
        if let Some((saved, _)) = explorer
            .palettes
            .iter()
            .find(|(_, palette)| palette == current)
        {
            controls.button(ui, "Forget", Command::RemovePalette(saved.clone()));
        }
    });
}
