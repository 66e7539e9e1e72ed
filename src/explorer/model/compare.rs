//! Two devices or precisions side by side, with the pixels whose counts differ marked.

use crate::{
    explorer::{
        background::Wake,
        picture::{Image, Picture, PictureMaker, Quality, Request, Worker},
    },
    render::{Device, runs_out},
    scene::{Precision, Scene},
};
use egui::{Color32, ColorImage};
use std::sync::Arc;

const DEEPEST_FIXED_ZOOM: f64 = 100.0;
const MARK: Color32 = Color32::from_rgb(255, 0, 200);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::explorer) struct Side {
    pub is_gpu: bool,
    pub precision: Precision,
}

impl Side {
    pub fn all() -> impl Iterator<Item = Self> {
        let precisions = [
            Precision::F32,
            Precision::Q12,
            Precision::Q13,
            Precision::Deep,
            Precision::Integer,
        ];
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

pub(in crate::explorer) struct Difference {
    between: [Arc<Picture>; 2],
    pub count: usize,
    pub marks: Image,
}

pub(in crate::explorer) struct Compare {
    /// Draws the right side. The window's own worker draws the left.
    pub worker: Worker,
    pub sides: [Side; 2],
    pub shows_marks: bool,
    /// Known once both sides are finished.
    pub difference: Option<Difference>,
}

impl Compare {
    /// Where the 16 bits of fixed point have run out, both sides start in integers.
    pub fn new(wake: &Wake, scene: &Scene) -> Self {
        let is_deep = scene.zoom().to_f64() > DEEPEST_FIXED_ZOOM
            || scene.precision == Some(Precision::Integer);
        let precisions = if !scene.is_quadratic() {
            [Precision::Deep; 2]
        } else if is_deep {
            [Precision::Integer; 2]
        } else {
            [Precision::Q12, Precision::F32]
        };
        Self {
            worker: Worker::new(PictureMaker::default(), wake),
            sides: [
                Side {
                    is_gpu: true,
                    precision: precisions[0],
                },
                Side {
                    is_gpu: false,
                    precision: precisions[1],
                },
            ],
            shows_marks: true,

            difference: None,
        }
    }

    /// A side's precision, if neighbouring pixels fall on the same number in it.
    pub fn spent_precision(&self, scene: &Scene) -> Option<Precision> {
        let of_side = |side: &Side| {
            runs_out(&Scene {
                precision: Some(side.precision),
                ..scene.clone()
            })
        };
        self.sides.iter().find_map(of_side)
    }

    /// Both sides get the same limit and the same colouring, so only their arithmetic differs.
    fn requests(&self, scene: &Scene, left: &Worker) -> [Request; 2] {
        let mut common = Scene {
            relief: false,
            ..scene.clone()
        };
        for side in self.sides.iter().filter(|side| side.precision.is_exact()) {
            common.precision = Some(side.precision);
            if common.is_fixed() {
                common.escape_radius = 2.0;
            }
            common.drop_float_colors();
            common.look.coloring = Some(common.coloring());
        }
        let limits = [
            scene.iterations,
            scene
                .iterations
                .or(left.picture().map(|picture| picture.report.limit)),
        ];
        [0, 1].map(|side| Request {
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

    pub(super) fn update(&mut self, scene: &Scene, left: &Worker, focus: [f64; 2]) {
        let mut finished = Vec::new();
        for (worker, request) in [left, &self.worker]
            .into_iter()
            .zip(self.requests(scene, left))
        {
            worker.ask(request.clone(), focus);
            let is_finished = |picture: &Arc<Picture>| {
                *picture.request == request && picture.quality == Quality::Finished
            };
            finished.extend(worker.picture().filter(is_finished));
        }
        let kept = self.difference.take();
        self.difference = finished.try_into().ok().map(|between: [Arc<Picture>; 2]| {
            kept.filter(|kept| (0..2).all(|side| Arc::ptr_eq(&kept.between[side], &between[side])))
                .unwrap_or_else(|| Difference::of(between))
        });
    }
}

impl Difference {
    fn of(between: [Arc<Picture>; 2]) -> Self {
        let pairs = between[0]
            .counts
            .whole_counts()
            .into_iter()
            .zip(between[1].counts.whole_counts());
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
