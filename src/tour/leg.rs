//! The views between two keyframes.

use super::{
    blend::{self, between},
    flight::{End, Flight, Pose},
};
use crate::{
    number::{Decimal, Wide},
    scene::{Framing, Point, Scene},
};

const DIGITS: i64 = 15;
/// A centre this close to a point, in pixels, is on it for all that anyone can see in a film.
const UNSEEN_SHIFT: f64 = 0.1;
/// Logarithms of shapes that differ by less than this differ only by rounding.
const SAME_SHAPE: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Leg {
    pub from: Scene,
    pub to: Scene,
    flight: Flight,
    /// From the first centre to the second.
    crossing: [Wide; 2],
    /// For each end, log₂ of a pixel's height over its width.
    pixel_shapes: [f64; 2],
}

fn shorter_side(scene: &Scene) -> f64 {
    scene.size.width.min(scene.size.height).into()
}

/// The length of a step through the plane, with the scene's stretch taken out. It is scaled so that the
/// view's shorter side counts as its width, and the nearer keyframe's centre is then always in sight.
fn length_as_seen([re, im]: [Wide; 2], scene: &Scene) -> Wide {
    let viewport = scene.viewport();
    let step = re + im * Wide::new(0.0, 1.0, 0);
    let [right, up] = viewport.to_offset([step.re, step.im]);
    let pixels = Wide::new(right, up, step.exponent - viewport.exponent).abs();
    pixels / Wide::real(shorter_side(scene)) * scene.width()
}

impl Leg {
    pub fn new(from: Scene, to: Scene) -> Self {
        let crossing = [
            &to.center.re - &from.center.re,
            &to.center.im - &from.center.im,
        ]
        .map(|part| part.to_wide());
        let ends = [&from, &to];
        let [first, second] = ends.map(|scene| length_as_seen(crossing, scene));

        Self {
            flight: Flight::new(
                ends.map(Scene::width),
                if first.is_below(second) {
                    second
                } else {
                    first
                },
            ),
            crossing,
            pixel_shapes: ends
                .map(Scene::pitch)
                .map(|[across, up]| (up.to_wide() / across.to_wide()).log2()),
            from,
            to,
        }
    }

    pub fn end(&self, end: End) -> &Scene {
        match end {
            End::From => &self.from,
            End::To => &self.to,
        }
    }

    /// How far the camera goes, as the octaves of a plain zoom in which the picture moves as much.
    pub fn octaves(&self) -> f64 {
        self.flight.octaves()
    }

    /// `share` is how much of the leg lies behind, from 0 to 1.
    pub fn pose(&self, share: f64) -> Pose {
        self.flight.pose(share)
    }

    /// Whether every view on the way shows the same counts.
    pub fn keeps_its_set(&self) -> bool {
        self.from.has_same_set_as(&self.to) && self.from.escape_radius == self.to.escape_radius
    }

    /// Whether the views on the way that have one centre are one picture of the counts, scaled and turned.
    pub fn is_rigid(&self) -> bool {
        let [first, second] = self.pixel_shapes;
        let turns_rigidly = first.abs() < SAME_SHAPE || self.from.rotate == self.to.rotate;
        self.keeps_its_set()
            && blend::keeps_its_stretch(&self.from, &self.to)
            && (first - second).abs() < SAME_SHAPE
            && turns_rigidly
            && !self.to.relief
    }

    /// Whether the view seems to have the centre of its anchor.
    pub fn is_centered(&self, pose: Pose) -> bool {
        pose.offset - pose.width < libm::log2(UNSEEN_SHIFT / shorter_side(&self.to))
    }

    pub fn scene(&self, share: f64) -> Scene {
        if share <= 0.0 || share >= 1.0 {
            return self
                .end(if share <= 0.0 { End::From } else { End::To })
                .clone();
        }
        let pose = self.pose(share);
        let mut scene = blend::settings(&self.from, &self.to, share);
        scene.center = self.end(pose.anchor).center.clone();
        scene.framing = self.framing(pose, share);
        let sign = Wide::real(if pose.anchor == End::From { 1.0 } else { -1.0 });
        let covered = sign * Wide::exp2((pose.offset - self.flight.distance).max(-1e9));
        let viewport = scene.viewport();
        let [re, im] = self.crossing.map(|part| {
            // A shift that is far below the last digit would take long to round.
            let shift =
                Some(part * covered).filter(|shift| shift.exponent > viewport.exponent - 64);
            Decimal::from_wide(shift.unwrap_or(Wide::ZERO), 16).rounded(viewport.last_digit())
        });
        scene.center = Point {
            re: &scene.center.re + &re,
            im: &scene.center.im + &im,
        };
        scene
    }

    fn framing(&self, pose: Pose, share: f64) -> Framing {
        let [columns, rows] = self.to.size.to_f64();
        let shape = between(self.pixel_shapes[0], self.pixel_shapes[1], share);
        let width = Wide::exp2(pose.width);
        let height = width * Wide::real(rows / columns) * Wide::exp2(shape);
        if shape.abs() < SAME_SHAPE {
            Framing::Zoom(Decimal::from_wide(Wide::real(4.0) / height, DIGITS))
        } else {
            Framing::Bounds {
                width: Decimal::from_wide(width, DIGITS),
                height: Decimal::from_wide(height, DIGITS),
            }
        }
    }
}
