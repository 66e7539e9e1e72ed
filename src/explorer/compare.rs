//! Two devices or precisions side by side, with the pixels whose counts differ marked.

use super::{
    artist::Artist,
    background::Wake,
    input::Canvas,
    overlay::{caption, image},
    store::Image,
    worker::{Order, Picture, Quality, Worker},
};
use crate::{
    render::Device,
    scene::{Precision, Scene},
};
use egui::{Align2, Color32, ColorImage, CursorIcon, Rect, Sense, Stroke, Ui, Vec2};
use std::sync::Arc;

const MARK: Color32 = Color32::from_rgb(255, 0, 200);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Side {
    pub is_gpu: bool,
    pub precision: Precision,
}

impl Side {
    pub fn all() -> impl Iterator<Item = Self> {
        let precisions = [Precision::F32, Precision::Q12, Precision::Q13];
        [true, false]
            .into_iter()
            .flat_map(move |is_gpu| precisions.map(|precision| Self { is_gpu, precision }))
    }

    pub fn name(self) -> String {
        format!(
            "{} {}",
            if self.is_gpu { "GPU" } else { "CPU" },
            self.precision
        )
    }
}

struct Difference {
    between: [Arc<Picture>; 2],
    count: usize,
    marks: Image,
}

pub(super) struct Compare {
    /// Draws the right side. The window's own worker draws the left.
    pub worker: Worker,
    pub sides: [Side; 2],
    pub shows_marks: bool,
    /// The share of the canvas left of the divider.
    divider: f32,
    difference: Option<Difference>,
}

impl Compare {
    pub fn new(wake: &Wake) -> Self {
        Self {
            worker: Worker::new(Artist::default(), wake),
            sides: [
                Side {
                    is_gpu: true,
                    precision: Precision::Q12,
                },
                Side {
                    is_gpu: false,
                    precision: Precision::F32,
                },
            ],
            shows_marks: true,
            divider: 0.5,
            difference: None,
        }
    }

    pub fn divider_rect(&self, canvas: Canvas) -> Rect {
        let x = canvas.rect.left() + self.divider * canvas.rect.width();
        Rect::from_x_y_ranges(x - 10.0..=x + 10.0, canvas.rect.y_range())
    }

    /// Both sides get the same limit and the same colouring, so only their arithmetic differs.
    fn orders(&self, scene: &Scene, left: &Worker) -> [Order; 2] {
        let mut common = Scene {
            relief: false,
            ..scene.clone()
        };
        if let Some(side) = self.sides.iter().find(|side| side.precision.is_fixed()) {
            (common.precision, common.escape_radius) = (Some(side.precision), 2.0);
            common.drop_float_colors();
            common.look.coloring = Some(common.coloring());
        }
        let limits = [
            scene.iterations,
            scene
                .iterations
                .or(left.picture().map(|picture| picture.report.limit)),
        ];
        [0, 1].map(|side| Order {
            scene: Scene {
                precision: Some(self.sides[side].precision),
                iterations: limits[side],
                ..common.clone()
            },
            device: if self.sides[side].is_gpu {
                Device::Gpu
            } else {
                Device::Cpu
            },
            screen: None,
            is_for_comparing: true,
        })
    }

    pub fn show(&mut self, ui: &Ui, canvas: Canvas, scene: &Scene, left: &Worker, focus: [f64; 2]) {
        let handle = ui.interact(
            self.divider_rect(canvas),
            ui.scope_id().with("divider"),
            Sense::drag(),
        );
        if let Some(position) = handle
            .on_hover_cursor(CursorIcon::ResizeHorizontal)
            .interact_pointer_pos()
        {
            self.divider =
                ((position.x - canvas.rect.left()) / canvas.rect.width()).clamp(0.0, 1.0);
        }
        let (line, orders) = (self.divider_rect(canvas).center(), self.orders(scene, left));
        let (halves, mut finished) = (
            <[Rect; 2]>::from(canvas.rect.split_left_right_at_x(line.x)),
            Vec::new(),
        );
        for (side, (worker, order)) in [left, &self.worker].into_iter().zip(orders).enumerate() {
            worker.ask(order.clone(), focus);
            let Some(picture) = worker.picture() else {
                continue;
            };
            let views = Some((&picture.viewport, scene));
            image(
                &ui.painter_at(halves[side]),
                ["main", "right"][side],
                &picture.image,
                canvas.rect,
                views,
            );
            finished.extend(
                (*picture.order == order && picture.quality == Quality::Finished)
                    .then_some(picture),
            );
        }
        let kept = self.difference.take();
        self.difference = finished.try_into().ok().map(|between: [Arc<Picture>; 2]| {
            kept.filter(|kept| (0..2).all(|side| Arc::ptr_eq(&kept.between[side], &between[side])))
                .unwrap_or_else(|| Difference::of(between))
        });
        let painter = ui.painter_at(canvas.rect);
        if let Some(difference) = self.difference.as_ref().filter(|_| self.shows_marks) {
            image(&painter, "marks", &difference.marks, canvas.rect, None);
        }
        painter.vline(
            line.x,
            canvas.rect.y_range(),
            Stroke::new(2.0, Color32::WHITE),
        );
        painter.circle(line, 9.0, Color32::WHITE, Stroke::new(1.5, Color32::BLACK));
        let foot = egui::pos2(line.x, canvas.rect.bottom() - 48.0);
        caption(
            &painter,
            foot - Vec2::X * 8.0,
            Align2::RIGHT_BOTTOM,
            self.sides[0].name(),
        );
        caption(
            &painter,
            foot + Vec2::X * 8.0,
            Align2::LEFT_BOTTOM,
            self.sides[1].name(),
        );
        let verdict = match &self.difference {
            None => "Comparing…".into(),
            Some(Difference { count: 0, .. }) => "Every count is the same".into(),
            Some(Difference { count, .. }) => {
                format!(
                    "{count} pixels differ ({:.2}%)",
                    100.0 * *count as f64 / scene.size.area() as f64
                )
            }
        };
        caption(&painter, foot + Vec2::Y * 8.0, Align2::CENTER_TOP, verdict);
    }
}

impl Difference {
    fn of(between: [Arc<Picture>; 2]) -> Self {
        let pairs = between[0].counts.iter().zip(&*between[1].counts);
        let marks: Vec<Color32> = pairs
            .map(|(a, b)| if a == b { Color32::TRANSPARENT } else { MARK })
            .collect();
        let count = marks.iter().filter(|&&mark| mark == MARK).count();
        let size = between[0].viewport.size;
        Self {
            marks: Image::Memory(Arc::new(ColorImage::new(
                [size.width as usize, size.height as usize],
                marks,
            ))),
            count,
            between,
        }
    }
}
