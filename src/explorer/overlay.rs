//! What is drawn on the canvas: pictures, the orbit, notices and the list of keys.

use super::{
    backdrop,
    background::{Errand, Wake},
    input::{Canvas, HELP},
    mapping::Mapping,
    state::Explorer,
    store::Image,
    worker::Picture,
};
use crate::{
    number::Decimal,
    render::{point::follow, runs_out},
    scene::{Point, Scene, Viewport},
};
use egui::{
    Align2, Area, Color32, ColorImage, FontId, Frame, Id, Mesh, Painter, Pos2, Rect, RichText,
    Stroke, StrokeKind, TextureHandle, TextureOptions, Ui, Vec2, epaint::Vertex,
};
use std::{
    fmt::Display,
    io::Write,
    sync::Arc,
    time::{Duration, Instant},
};

pub(super) const ACCENT: Color32 = Color32::from_rgb(255, 194, 51);
pub(super) const TROUBLE: Color32 = Color32::from_rgb(255, 130, 110);
const SHADE: Color32 = Color32::from_black_alpha(170);
const MARGIN: f32 = 14.0;
const ORBIT_STEPS: u32 = 1000;
/// More lines than these would hide the points.
const JOINED_STEPS: usize = 24;

/// Each `slot` keeps one texture, which is uploaded only when its image is new.
fn upload(context: &egui::Context, slot: &str, image: &Arc<ColorImage>) -> egui::TextureId {
    let id = Id::unique(("image", slot));
    let texture = match context.data(|data| data.get_temp::<(Arc<ColorImage>, TextureHandle)>(id)) {
        Some((shown, texture)) if Arc::ptr_eq(&shown, image) => texture,
        Some((shown, mut texture)) if shown.resolution() == image.resolution() => {
            texture.set_partial([0, 0], Arc::clone(image), TextureOptions::LINEAR);
            texture
        }
        _ => context.load_texture(slot, Arc::clone(image), TextureOptions::LINEAR),
    };
    context.data_mut(|data| _ = data.insert_temp(id, (Arc::clone(image), texture.clone())));
    texture.id()
}

/// Fills `rect` with an image. Given the view that it was made for and the scene of now, it is
/// moved to where it belongs, and its edges are drawn out over what it does not cover.
pub(super) fn image(
    painter: &Painter,
    slot: &str,
    image: &Image,
    rect: Rect,
    views: Option<(&Viewport, &Scene)>,
) {
    let mut mesh = Mesh::with_texture(match image {
        Image::Memory(image) => upload(painter.ctx(), slot, image),
        Image::Gpu(gpu, texture) => backdrop::lend(painter.ctx(), gpu, texture),
    });
    let moved = views.and_then(|(old, scene)| {
        Some((
            Mapping::between(&scene.viewport(), old)?,
            old.size,
            scene.size,
        ))
    });
    for corner in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
        let [u, v] = moved.map_or(corner, |(mapping, old, new)| {
            let position = mapping.apply([0, 1].map(|axis| corner[axis] * new.to_f64()[axis]));
            [0, 1].map(|axis| position[axis] / old.to_f64()[axis])
        });
        let pos = rect.min + rect.size() * Vec2::new(corner[0] as f32, corner[1] as f32);
        mesh.vertices.push(Vertex {
            pos,
            uv: Pos2::new(u as f32, v as f32),
            color: Color32::WHITE,
        });
    }
    mesh.indices = vec![0, 1, 2, 2, 1, 3];
    painter.add(mesh);
}

/// White text on a dark plate.
pub(super) fn caption(painter: &Painter, at: Pos2, anchor: Align2, text: String) {
    let galley = painter.layout_no_wrap(text, FontId::proportional(13.0), Color32::WHITE);
    let plate = anchor.anchor_size(at, galley.size() + Vec2::new(14.0, 8.0));
    painter.rect_filled(plate, 4.0, SHADE);
    painter.galley(plate.min + Vec2::new(7.0, 4.0), galley, Color32::WHITE);
}

/// The Julia preview, in the lower left corner.
pub(super) fn inset(painter: &Painter, picture: &Picture, canvas: Canvas, size: Vec2) {
    let rect = Align2::LEFT_BOTTOM
        .anchor_size(canvas.rect.left_bottom() + Vec2::new(MARGIN, -MARGIN), size);
    image(painter, "preview", &picture.image, rect, None);
    painter.rect_stroke(
        rect,
        2.0,
        Stroke::new(1.5, Color32::WHITE),
        StrokeKind::Outside,
    );
    let [re, im] = picture
        .order
        .scene
        .julia
        .as_ref()
        .map(Point::to_f64)
        .unwrap_or_default();
    caption(
        painter,
        rect.left_top() - Vec2::new(1.0, 6.0),
        Align2::LEFT_BOTTOM,
        format!("{re:.5} {im:+.5}i   J enters"),
    );
}

/// The orbit of the point under the cursor. It is followed in the background, being slow at depth.
#[derive(Default)]
pub(super) struct OrbitTrail {
    of: Option<(Point, Scene)>,
    following: Option<Errand<Vec<[f64; 2]>>>,
    steps: Vec<[f64; 2]>,
}

impl OrbitTrail {
    fn show(
        &mut self,
        painter: &Painter,
        canvas: Canvas,
        scene: &Scene,
        cursor: [f64; 2],
        wake: &Wake,
    ) {
        if let Some(outcome) = Errand::collect(&mut self.following) {
            self.steps = outcome.unwrap_or_default();
        }
        let iterations = Some(scene.iterations.unwrap_or(ORBIT_STEPS).min(ORBIT_STEPS));
        let wanted = (
            scene.viewport().point_at(cursor),
            Scene {
                iterations,
                ..scene.clone()
            },
        );
        if self.following.is_none() && self.of.as_ref() != Some(&wanted) {
            let (point, scene) = self.of.insert(wanted).clone();
            let job =
                move |control: &_| Ok(follow(&scene, &point, ORBIT_STEPS as usize, control)?.orbit);
            self.following = Some(Errand::start(wake, job));
        }
        // In a close view the orbit lies outside, so it is drawn at the scale of the whole set.
        let is_close = scene.zoom().to_wide().log2() > 4.0;
        let viewport = if is_close {
            let whole = Scene {
                center: Point::default(),
                framing: crate::scene::Framing::Zoom(Decimal::from(1)),
                ..scene.clone()
            };
            painter.circle_stroke(
                canvas.rect.center(),
                canvas.rect.height() / 2.0,
                Stroke::new(1.0, Color32::GRAY),
            );
            whole.viewport()
        } else {
            scene.viewport()
        };
        let (center, unit) = (viewport.center.to_f64(), viewport.unit());
        let place = |z: &[f64; 2]| {
            let offset = viewport.to_offset([0, 1].map(|part| (z[part] - center[part]) / unit));
            canvas.position_of(offset.map(|part| part.clamp(-1e5, 1e5)))
        };
        let places: Vec<Pos2> = self.steps.iter().map(place).collect();
        for (index, pair) in places.windows(2).enumerate().take(JOINED_STEPS) {
            let fading =
                Color32::WHITE.gamma_multiply(0.8 * (1.0 - index as f32 / JOINED_STEPS as f32));
            painter.line_segment([pair[0], pair[1]], Stroke::new(1.0, fading));
        }
        for &place in &places {
            painter.circle_filled(place, 1.7, ACCENT);
        }
    }
}

/// Messages that show for a while.
#[derive(Debug, Default)]
pub(super) struct Notices(Vec<(String, Color32, Instant)>);

impl Notices {
    pub fn tell(&mut self, text: impl Display) {
        self.add(text.to_string(), Color32::WHITE, Duration::from_secs(3));
    }

    /// Trouble stays longer, and goes to the terminal too.
    pub fn report(&mut self, trouble: impl Display) {
        let text = trouble.to_string();
        if self.0.iter().all(|notice| notice.0 != text) {
            let _ = writeln!(std::io::stderr(), "warning: {text}");
        }
        self.add(text, TROUBLE, Duration::from_secs(12));
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    fn add(&mut self, text: String, color: Color32, stays: Duration) {
        self.0.retain(|notice| notice.0 != text);
        self.0.drain(..self.0.len().saturating_sub(3));
        self.0.push((text, color, Instant::now() + stays));
    }
}

fn plate() -> Frame {
    Frame::new()
        .fill(Color32::from_rgba_unmultiplied(14, 17, 26, 240))
        .corner_radius(6)
        .inner_margin(10)
}

pub(super) fn show(explorer: &mut Explorer, ui: &Ui, canvas: Canvas, frame: Option<Rect>) {
    let painter = ui.painter_at(canvas.rect);
    let scene = explorer.navigator.scene();
    if let Some((orbit, cursor)) = explorer
        .orbit
        .as_mut()
        .zip(explorer.cursor)
        .filter(|_| !scene.relief)
    {
        orbit.show(&painter, canvas, scene, cursor, &explorer.wake);
    }
    if let Some(frame) = frame {
        painter.rect(
            frame,
            0.0,
            Color32::from_white_alpha(24),
            Stroke::new(1.0, Color32::WHITE),
            StrokeKind::Outside,
        );
    }
    let (now, spent) = (
        Instant::now(),
        runs_out(scene).filter(|_| explorer.compare.is_none()),
    );
    explorer.notices.0.retain(|notice| notice.2 > now);
    if spent.is_none() && explorer.notices.0.is_empty() {
        return;
    }
    let area = Area::new(Id::unique("notices"))
        .pivot(Align2::CENTER_TOP)
        .fixed_pos(canvas.rect.center_top() + Vec2::Y * MARGIN);
    area.interactable(spent.is_some())
        .fade_in(false)
        .show(ui.ctx(), |ui| {
            ui.set_width((canvas.rect.width() - 2.0 * MARGIN).clamp(40.0, 460.0));
            ui.vertical_centered(|ui| {
                if let Some(precision) = spent {
                    plate().show(ui, |ui| {
                        ui.colored_label(
                            ACCENT,
                            format!(
                                "{precision} has run out: neighbouring pixels are the same number."
                            ),
                        );
                        if ui.button("Use auto precision").clicked() {
                            explorer.choose("precision", "auto");
                        }
                    });
                }
                for (text, color, until) in &explorer.notices.0 {
                    plate().show(ui, |ui| ui.colored_label(*color, text));
                    ui.ctx().request_repaint_after(*until - now);
                }
            });
        });
}

pub(super) fn help(ui: &Ui, canvas: Canvas) {
    Area::new(Id::unique("help"))
        .pivot(Align2::CENTER_CENTER)
        .fixed_pos(canvas.rect.center())
        .show(ui.ctx(), |ui| {
            plate().inner_margin(22).show(ui, |ui| {
                egui::Grid::new("keys").spacing([28.0, 5.0]).show(ui, |ui| {
                    for (keys, meaning) in HELP {
                        ui.label(RichText::new(*keys).color(ACCENT));
                        ui.label(*meaning);
                        ui.end_row();
                    }
                });
            });
        });
}
