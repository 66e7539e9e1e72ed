//! The pictures on the canvas: the view with its Julia preview, or two views side by side.

use super::{
    images::{dimmed_image, image, layer},
    overlay::MARGIN,
    pointer::Canvas,
};
use crate::{
    explorer::{
        model::{Compare, Explorer},
        picture::{Layer, Picture, Worker},
    },
    scene::{Point, Size},
};
use egui::{
    Align2, Color32, CursorIcon, FontId, Painter, Pos2, Rect, Sense, Stroke, StrokeKind, Ui, Vec2,
};

/// The size of the Julia preview, in points.
const PREVIEW: Vec2 = Vec2::new(264.0, 198.0);
/// How far from the divider it can be grabbed, in points.
const HANDLE_REACH: f32 = 10.0;

pub(in crate::explorer) fn preview_size(canvas: Canvas) -> Size {
    let pixels = (PREVIEW * canvas.scale).round();
    Size::new(pixels.x as u32, pixels.y as u32)
}

pub(super) fn single(explorer: &Explorer, ui: &Ui, canvas: Canvas) {
    let painter = ui.painter_at(canvas.rect);
    let layers = explorer.layers.showing(explorer.scene());
    // The newest picture changes most often, so it keeps a texture of its own.
    let mut slots = ["wider", "narrower"].into_iter();
    for shown in &layers {
        let is_newest = explorer
            .layers
            .newest()
            .is_some_and(|newest| std::ptr::eq(newest, shown.picture));
        layer(
            &painter,
            if is_newest {
                "main"
            } else {
                slots.next().unwrap_or_default()
            },
            shown,
            canvas,
        );
    }
    if layers.is_empty() {
        on_the_way(explorer, &painter, canvas);
    }
    if let Some(picture) = explorer.shown_preview().and_then(Worker::picture) {
        preview(ui.painter(), &picture, canvas);
    }
}

/// After a jump the old place is dimmed, so that it is not taken for the new one.
fn on_the_way(explorer: &Explorer, painter: &Painter, canvas: Canvas) {
    if let Some(old) = explorer.layers.newest() {
        dimmed_image(painter, "main", &old.image, canvas.rect, 55);
    }
    let text = match explorer.worker.progress() {
        Some(progress) if progress.total > 0 => format!(
            "On the way: {} {:.0}%",
            progress.stage,
            100.0 * progress.fraction()
        ),
        Some(_) => "On the way…".into(),
        None => "This view could not be drawn".into(),
    };
    caption(painter, canvas.rect.center(), Align2::CENTER_CENTER, text);
}

/// The Julia preview, in the lower left corner.
fn preview(painter: &Painter, picture: &Picture, canvas: Canvas) {
    let corner = canvas.rect.left_bottom() + Vec2::new(MARGIN, -MARGIN);
    let rect = Align2::LEFT_BOTTOM.anchor_size(corner, PREVIEW);
    image(painter, "preview", &picture.image, rect);
    painter.rect_stroke(
        rect,
        2.0,
        Stroke::new(1.5, Color32::WHITE),
        StrokeKind::Outside,
    );
    let [re, im] = picture
        .request
        .scene
        .julia
        .as_ref()
        .map(Point::to_f64)
        .unwrap_or_default();
    let text = format!("{re:.5} {im:+.5}i   J enters");
    caption(
        painter,
        rect.left_top() - Vec2::new(1.0, 6.0),
        Align2::LEFT_BOTTOM,
        text,
    );
}

/// The line between the two sides of a comparison.
pub(super) struct Divider {
    share_on_the_left: f32,
}

impl Default for Divider {
    fn default() -> Self {
        Self {
            share_on_the_left: 0.5,
        }
    }
}

impl Divider {
    pub fn handle(&self, canvas: Canvas) -> Rect {
        let x = canvas.rect.left() + self.share_on_the_left * canvas.rect.width();
        Rect::from_x_y_ranges(x - HANDLE_REACH..=x + HANDLE_REACH, canvas.rect.y_range())
    }

    fn follow_drag(&mut self, ui: &Ui, canvas: Canvas) {
        let response = ui.interact(
            self.handle(canvas),
            ui.scope_id().with("divider"),
            Sense::drag(),
        );
        if let Some(position) = response
            .on_hover_cursor(CursorIcon::ResizeHorizontal)
            .interact_pointer_pos()
        {
            self.share_on_the_left =
                ((position.x - canvas.rect.left()) / canvas.rect.width()).clamp(0.0, 1.0);
        }
    }
}

pub(super) fn side_by_side(
    explorer: &Explorer,
    compare: &Compare,
    divider: &mut Divider,
    ui: &Ui,
    canvas: Canvas,
) {
    divider.follow_drag(ui, canvas);
    let scene = explorer.scene();
    let middle = divider.handle(canvas).center();
    let (left, right) = canvas.rect.split_left_right_at_x(middle.x);
    for (slot, worker, half) in [
        ("main", &explorer.worker, left),
        ("right", &compare.worker, right),
    ] {
        let picture = worker.picture();
        if let Some(shown) = picture
            .as_ref()
            .and_then(|picture| Layer::of(picture, scene, &scene.viewport()))
        {
            layer(&ui.painter_at(half), slot, &shown, canvas);
        }
    }
    let painter = ui.painter_at(canvas.rect);
    if let Some(difference) = compare.difference.as_ref().filter(|_| compare.shows_marks) {
        image(&painter, "marks", &difference.marks, canvas.rect);
    }
    painter.vline(
        middle.x,
        canvas.rect.y_range(),
        Stroke::new(2.0, Color32::WHITE),
    );
    painter.circle(
        middle,
        9.0,
        Color32::WHITE,
        Stroke::new(1.5, Color32::BLACK),
    );

    let verdict = match compare
        .difference
        .as_ref()
        .map(|difference| difference.count)
    {
        None => "Comparing…".into(),
        Some(0) => "Every count is the same".into(),
        Some(count) => format!(
            "{count} pixels differ ({:.2}%)",
            100.0 * count as f64 / scene.size.area() as f64
        ),
    };
    let foot = Pos2::new(middle.x, canvas.rect.bottom() - 48.0);
    caption(
        &painter,
        foot - Vec2::X * 8.0,
        Align2::RIGHT_BOTTOM,
        compare.sides[0].name(),
    );
    caption(
        &painter,
        foot + Vec2::X * 8.0,
        Align2::LEFT_BOTTOM,
        compare.sides[1].name(),
    );
    caption(&painter, foot + Vec2::Y * 8.0, Align2::CENTER_TOP, verdict);
}

/// White text on a dark plate.
fn caption(painter: &Painter, at: Pos2, anchor: Align2, text: String) {
    const PADDING: Vec2 = Vec2::new(7.0, 4.0);
    let galley = painter.layout_no_wrap(text, FontId::proportional(13.0), Color32::WHITE);
    let plate = anchor.anchor_size(at, galley.size() + 2.0 * PADDING);
    painter.rect_filled(plate, 4.0, Color32::from_black_alpha(170));
    painter.galley(plate.min + PADDING, galley, Color32::WHITE);
}
