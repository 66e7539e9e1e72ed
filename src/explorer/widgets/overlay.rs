//! What lies over the pictures: the orbit, a dragged box, notices, the hint and the list of keys.

use super::{
    keys::HELP,
    places::thumbnail,
    pointer::Canvas,
    theme::{ACCENT, TROUBLE},
};
use crate::{
    explorer::model::{Command, Explorer, HINT_FADES},
    number::Decimal,
    render::runs_out,
    scene::{Framing, Point, Scene},
};
use egui::{
    Align2, Area, Color32, Frame, Id, Label, Painter, Pos2, Rect, RichText, Stroke, StrokeKind, Ui,
    Vec2,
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
) -> Vec<Command> {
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
    let mut commands = Vec::from_iter(notices(explorer, ui, canvas));
    hint(explorer, ui, canvas);
    if let Some(last_view) = explorer
        .places
        .last_view
        .as_ref()
        .filter(|_| explorer.offers_last_view)
    {
        offer(explorer, last_view, ui, canvas, &mut commands);
    }
    if explorer.shows_help {
        help(ui);
    }
    commands
}

fn hint(explorer: &Explorer, ui: &Ui, canvas: Canvas) {
    let left = explorer.hint_ends.saturating_duration_since(Instant::now());
    let (text, opacity) = match explorer.autopilot {
        Some(_) if explorer.shows_panel => ("Autopilot. Any key or click stops it", 0.8),
        _ if left.is_zero() => return,
        _ => {
            ui.ctx()
                .request_repaint_after(left.saturating_sub(HINT_FADES));
            let text = "Scroll to zoom, and drag to move\nA flies by itself, and ? lists the keys";
            (text, left.div_duration_f32(HINT_FADES).min(1.0))
        }
    };
    Area::new(Id::unique("hint"))
        .pivot(Align2::CENTER_BOTTOM)
        .fixed_pos(canvas.rect.center_bottom() - Vec2::Y * 2.0 * MARGIN)
        .constrain_to(canvas.rect)
        .interactable(false)
        .fade_in(false)
        .show(ui.ctx(), |ui| {
            ui.set_opacity(opacity);
            ui.set_max_width((canvas.rect.width() - 2.0 * MARGIN).clamp(40.0, 300.0));
            let text = RichText::new(text).size(15.0).color(Color32::WHITE);
            plate().show(ui, |ui| ui.vertical_centered(|ui| ui.label(text)));
        });
}

fn offer(
    explorer: &Explorer,
    last_view: &Scene,
    ui: &Ui,
    canvas: Canvas,
    commands: &mut Vec<Command>,
) {
    let contents = |ui: &mut Ui| {
        let is_picked = thumbnail(explorer, last_view, ui, commands).clicked();
        if ui.button("Back to your last view").clicked() || is_picked {
            commands.push(Command::Go(last_view.clone().into()));
        }
    };
    Area::new(Id::unique("last view"))
        .fixed_pos(canvas.rect.left_top() + Vec2::splat(MARGIN))
        .show(ui.ctx(), |ui| plate().show(ui, contents));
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
    let spent = match &explorer.compare {
        Some(compare) => compare.spent_precision(explorer.scene()),
        None => runs_out(explorer.scene()),
    };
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
                if explorer.compare.is_some() {
                    ui.label("Compare deep or integer at this zoom.");
                } else if ui.button("Use auto precision").clicked() {
                    command = Some(Command::set("precision", "auto"));
                }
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

/// It may cover the panel too, and scrolls where it does not fit.
fn help(ui: &Ui) {
    const PADDING: i8 = 16;
    let window = ui.ctx().content_rect();
    let room = window.size() - Vec2::splat(2.0 * f32::from(PADDING) + MARGIN);
    let width = room.x.min(480.0);
    let list = |ui: &mut Ui| {
        for (keys, meaning) in HELP {
            let keys = if cfg!(target_os = "macos") {
                keys.replace("Ctrl", "Cmd")
            } else {
                keys.to_string()
            };
            ui.add(Label::new(RichText::new(keys).color(ACCENT)).wrap());
            ui.add(Label::new(*meaning).wrap());
            ui.end_row();
        }
    };
    Area::new(Id::unique("help"))
        .order(egui::Order::Foreground)
        .pivot(Align2::CENTER_CENTER)
        .fixed_pos(window.center())
        .default_size(room)
        .show(ui.ctx(), |ui| {
            plate().inner_margin(PADDING).show(ui, |ui| {
                ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
                ui.set_width(width);
                let grid = egui::Grid::new("keys")
                    .spacing([12.0, 3.0])
                    .min_col_width(0.3 * width)
                    .max_col_width(0.56 * width);
                let scrolling = egui::ScrollArea::vertical()
                    .min_scrolled_height(room.y)
                    .max_height(room.y);
                scrolling.show(ui, |ui| grid.show(ui, list));
            });
        });
}
