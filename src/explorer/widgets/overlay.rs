//! What lies over the pictures: the orbit, a dragged box, notices and the list of keys.

use super::{
    keys::HELP,
    pointer::Canvas,
    theme::{ACCENT, TROUBLE},
};
use crate::{
    explorer::model::{Command, Explorer},
    number::Decimal,
    render::runs_out,
    scene::{Framing, Point, Scene},
};
use egui::{
    Align2, Area, Color32, Frame, Id, Painter, Pos2, Rect, RichText, Stroke, StrokeKind, Ui, Vec2,
};
use std::time::Instant;

pub(super) const MARGIN: f32 = 14.0;
/// More lines than these would hide the points.
const JOINED_STEPS: usize = 24;
/// Past this many doublings of the zoom an orbit lies outside the view, so it is drawn at the scale of
/// the whole set.
const CLOSE_OCTAVES: f64 = 4.0;

pub(super) fn show(
    explorer: &Explorer,
    ui: &Ui,
    canvas: Canvas,
    dragged_box: Option<Rect>,
) -> Option<Command> {
    let painter = ui.painter_at(canvas.rect);
    let scene = explorer.scene();
    if let Some(trail) = &explorer.orbit
        && explorer.cursor.is_some()
        && !scene.relief
    {
        orbit(&painter, canvas, scene, &trail.steps);
    }
    if let Some(rect) = dragged_box {
        let edge = Stroke::new(1.0, Color32::WHITE);
        painter.rect(
            rect,
            0.0,
            Color32::from_white_alpha(24),
            edge,
            StrokeKind::Outside,
        );
    }
    let command = notices(explorer, ui, canvas);
    if explorer.shows_help {
        help(ui, canvas);
    }
    command
}

fn orbit(painter: &Painter, canvas: Canvas, scene: &Scene, steps: &[[f64; 2]]) {
    let viewport = if scene.zoom().to_wide().log2() > CLOSE_OCTAVES {
        painter.circle_stroke(
            canvas.rect.center(),
            canvas.rect.height() / 2.0,
            Stroke::new(1.0, Color32::GRAY),
        );
        let whole_set = Scene {
            center: Point::default(),
            framing: Framing::Zoom(Decimal::from(1)),
            ..scene.clone()
        };
        whole_set.viewport()
    } else {
        scene.viewport()
    };
    let center = viewport.center.to_f64();
    let place = |z: &[f64; 2]| {
        let offset =
            viewport.to_offset([0, 1].map(|part| (z[part] - center[part]) / viewport.unit()));
        canvas.position_of(offset.map(|part| part.clamp(-1e5, 1e5)))
    };
    let places: Vec<Pos2> = steps.iter().map(place).collect();
    for (index, pair) in places.windows(2).enumerate().take(JOINED_STEPS) {
        let fading =
            Color32::WHITE.gamma_multiply(0.8 * (1.0 - index as f32 / JOINED_STEPS as f32));
        painter.line_segment([pair[0], pair[1]], Stroke::new(1.0, fading));
    }
    for &place in &places {
        painter.circle_filled(place, 1.7, ACCENT);
    }
}

fn plate() -> Frame {
    Frame::new()
        .fill(Color32::from_rgba_unmultiplied(14, 17, 26, 240))
        .corner_radius(6)
        .inner_margin(10)
}

fn notices(explorer: &Explorer, ui: &Ui, canvas: Canvas) -> Option<Command> {
    let spent = runs_out(explorer.scene()).filter(|_| explorer.compare.is_none());
    if spent.is_none() && explorer.notices.current().next().is_none() {
        return None;
    }
    let mut command = None;
    let contents = |ui: &mut Ui| {
        if let Some(precision) = spent {
            plate().show(ui, |ui| {
                ui.colored_label(
                    ACCENT,
                    format!("{precision} has run out: neighbouring pixels are the same number."),
                );
                command = ui
                    .button("Use auto precision")
                    .clicked()
                    .then(|| Command::set("precision", "auto"));
            });
        }
        for notice in explorer.notices.current() {
            let color = if notice.is_trouble {
                TROUBLE
            } else {
                Color32::WHITE
            };
            plate().show(ui, |ui| ui.colored_label(color, &notice.text));
            ui.ctx()
                .request_repaint_after(notice.until - Instant::now());
        }
    };
    Area::new(Id::unique("notices"))
        .pivot(Align2::CENTER_TOP)
        .fixed_pos(canvas.rect.center_top() + Vec2::Y * MARGIN)
        .interactable(spent.is_some())
        .fade_in(false)
        .show(ui.ctx(), |ui| {
            ui.set_width((canvas.rect.width() - 2.0 * MARGIN).clamp(40.0, 460.0));
            ui.vertical_centered(contents);
        });
    command
}

fn help(ui: &Ui, canvas: Canvas) {
    let list = |ui: &mut Ui| {
        for (keys, meaning) in HELP {
            ui.label(RichText::new(*keys).color(ACCENT));
            ui.label(*meaning);
            ui.end_row();
        }
    };
    Area::new(Id::unique("help"))
        .pivot(Align2::CENTER_CENTER)
        .fixed_pos(canvas.rect.center())
        .show(ui.ctx(), |ui| {
            plate().inner_margin(22).show(ui, |ui| {
                egui::Grid::new("keys").spacing([28.0, 5.0]).show(ui, list)
            });
        });
}
