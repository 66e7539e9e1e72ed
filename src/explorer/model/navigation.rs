//! The view and its history, as a state machine that knows nothing of windows.
//! Places are offsets: pixels right of and above the centre.

use crate::scene::{Framing, Point, Scene, Size};
use std::{collections::VecDeque, f64::consts::LOG2_10};

const HISTORY: usize = 256;
/// Changes closer together than this are undone as one.
const GESTURE_SECONDS: f64 = 0.4;
/// A glide covers 63% of what is left of it in this time.
const GLIDE_SECONDS: f64 = 0.06;
const ZOOM_DIGITS: i64 = 6;
/// The least and greatest zoom, as powers of two.
const OCTAVES: [f64; 2] = [-5.0, 1e6 * LOG2_10];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::explorer) enum Motion {
    /// Carries the picture this far.
    Pan([f64; 2]),
    /// Zooms in by a power of two, now.
    Zoom { about: [f64; 2], octaves: f64 },
    /// The same over the next frames.
    Glide { about: [f64; 2], octaves: f64 },
    /// Turns the picture counter-clockwise by these degrees.
    Turn(f64),
    /// Fills the view with the box between two corners.
    Frame([f64; 2], [f64; 2]),
}

#[derive(Debug)]
pub(in crate::explorer) struct Navigator {
    scene: Scene,
    past: VecDeque<Scene>,
    future: Vec<Scene>,
    glide: ([f64; 2], f64),
    /// Pans go by whole pixels, so that samples can be reused. This is what is left over.
    slack: [f64; 2],
    seconds_still: f64,
    /// The view from which the Julia set was entered.
    mandelbrot: Option<Scene>,
}

impl Motion {
    /// The same motion with each of its places changed.
    pub fn with_places(self, change: impl Fn([f64; 2]) -> [f64; 2]) -> Self {
        match self {
            Self::Zoom { about, octaves } => Self::Zoom {
                about: change(about),
                octaves,
            },
            Self::Glide { about, octaves } => Self::Glide {
                about: change(about),
                octaves,
            },
            Self::Frame(a, b) => Self::Frame(change(a), change(b)),
            Self::Pan(_) | Self::Turn(_) => self,
        }
    }
}

impl Navigator {
    pub fn new(scene: Scene) -> Self {
        Self {
            scene: with_square_pixels(scene),
            past: VecDeque::new(),
            future: Vec::new(),
            glide: ([0.0; 2], 0.0),
            slack: [0.0; 2],
            seconds_still: f64::MAX,
            mandelbrot: None,
        }
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Whether the scene has ever been changed.
    pub fn has_history(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn is_gliding(&self) -> bool {
        self.glide.1 != 0.0
    }

    pub fn resize(&mut self, size: Size) {
        self.scene.size = size;
    }

    /// Moves the palette on. It is no step of the history.
    pub fn cycle(&mut self, turns: f64) {
        self.scene.look.offset =
            (((self.scene.look.offset + turns) * 1e4).round() / 1e4).rem_euclid(1.0);
    }

    /// Lets time pass.
    pub fn tick(&mut self, seconds: f64) {
        self.seconds_still += seconds;
        let (about, left) = self.glide;
        if left != 0.0 {
            // The first frame after a rest is not as long as the rest was.
            let share = if left.abs() < 0.004 {
                1.0
            } else {
                1.0 - (-seconds.min(0.05) / GLIDE_SECONDS).exp()
            };
            // It comes to rest on a short number.
            self.zoom(
                about,
                left * share,
                if share == 1.0 { 4 } else { ZOOM_DIGITS },
            );
            self.glide.1 = left * (1.0 - share);
            self.seconds_still = 0.0;
        }
    }

    pub fn apply(&mut self, motion: Motion) {
        self.continue_gesture();
        match motion {
            Motion::Pan(by) => {
                let wanted = [0, 1].map(|axis| by[axis] + self.slack[axis]);
                self.slack = wanted.map(|part| part - part.round());
                self.center_on(wanted.map(|part| -part.round()));
            }
            Motion::Zoom { about, octaves } => self.zoom(about, octaves, ZOOM_DIGITS),
            Motion::Glide { about, octaves } => self.glide = (about, self.glide.1 + octaves),
            Motion::Turn(degrees) => {
                let turned = self.scene.rotate + if self.scene.flip { degrees } else { -degrees };
                self.scene.rotate = ((turned * 100.0).round() / 100.0).rem_euclid(360.0);
            }
            Motion::Frame(a, b) => {
                let [width, height] = self.scene.size.to_f64();
                let share = ((a[0] - b[0]).abs() / width)
                    .max((a[1] - b[1]).abs() / height)
                    .max(1.0 / height);
                self.center_on([0, 1].map(|axis| a[axis].midpoint(b[axis])));
                self.zoom([0.0; 2], -share.log2(), ZOOM_DIGITS);
            }
        }
    }

    /// Takes a change of settings. A run of them, as from a slider, is one step of the history.
    pub fn adjust(&mut self, scene: Scene) {
        self.continue_gesture();
        self.show(scene);
    }

    /// Jumps, as one step of the history.
    pub fn go(&mut self, scene: Scene) {
        self.remember();
        self.show(scene);
        self.seconds_still = f64::MAX;
    }

    pub fn home(&mut self) {
        self.go(self.whole(self.scene.julia.clone()));
    }

    /// Enters the Julia set of the point at `offset`, or returns from one.
    pub fn switch_julia(&mut self, offset: [f64; 2]) {
        let scene = match &self.scene.julia {
            None => {
                self.mandelbrot = Some(self.scene.clone());
                self.julia_at(offset)
            }
            Some(_) => {
                let back = self.mandelbrot.take().unwrap_or_else(|| self.whole(None));
                Scene {
                    look: self.scene.look.clone(),
                    ..back
                }
            }
        };
        self.go(scene);
    }

    pub fn julia_at(&self, offset: [f64; 2]) -> Scene {
        self.whole(Some(self.scene.viewport().point_at(offset)))
    }

    pub fn undo(&mut self) {
        if let Some(scene) = self.past.pop_back() {
            self.future.push(self.scene.clone());
            self.show(scene);
            self.seconds_still = f64::MAX;
        }
    }

    pub fn redo(&mut self) {
        if let Some(scene) = self.future.pop() {
            self.past.push_back(self.scene.clone());
            self.show(scene);
            self.seconds_still = f64::MAX;
        }
    }

    fn whole(&self, julia: Option<Point>) -> Scene {
        let mut scene = Scene {
            julia,
            ..self.scene.clone()
        };
        scene.go_home();
        scene.drop_interior_distance();
        scene
    }

    fn show(&mut self, scene: Scene) {
        self.scene = Scene {
            size: self.scene.size,
            ..with_square_pixels(scene)
        };
        self.glide.1 = 0.0;
    }

    fn continue_gesture(&mut self) {
        if std::mem::take(&mut self.seconds_still) > GESTURE_SECONDS {
            self.remember();
        }
    }

    fn remember(&mut self) {
        self.future.clear();
        if self.past.len() == HISTORY {
            self.past.pop_front();
        }
        self.past.push_back(self.scene.clone());
    }

    fn zoom(&mut self, about: [f64; 2], octaves: f64, digits: i64) {
        let now = self.scene.zoom().to_wide().log2();
        let octaves = octaves.clamp((OCTAVES[0] - now).min(0.0), (OCTAVES[1] - now).max(0.0));
        self.center_on(about);
        self.scene.magnify(octaves, digits);
        self.center_on(about.map(|part| -part));
    }

    /// A centre that moves loses the digits that no longer matter; one that stays keeps them all.
    fn center_on(&mut self, offset: [f64; 2]) {
        if offset != [0.0; 2] {
            let viewport = self.scene.viewport();
            let Point { re, im } = viewport.point_at(offset);
            let last = viewport.last_digit();
            self.scene.center = Point {
                re: re.rounded(last),
                im: im.rounded(last),
            };
        }
    }
}

/// Bounds would stretch with the window.
fn with_square_pixels(mut scene: Scene) -> Scene {
    if let Framing::Bounds { width, height } = scene.framing {
        scene.framing = Framing::Fit { width, height };
    }
    scene
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explorer::picture::Mapping;

    fn at(zoom: &str, more: &[(&str, &str)]) -> Navigator {
        let mut scene = Scene::new()
            .with("size", "800x600")
            .unwrap()
            .with("zoom", zoom)
            .unwrap();
        scene.apply(more).unwrap();
        Navigator::new(scene)
    }

    fn assert_lies_at(navigator: &Navigator, point: &Point, offset: [f64; 2]) {
        let viewport = navigator.scene().viewport();
        let found = viewport.to_offset(viewport.u_of(point));
        assert!(
            libm::hypot(found[0] - offset[0], found[1] - offset[1]) < 1e-2,
            "{found:?} is not {offset:?}"
        );
    }

    #[test]
    fn the_point_under_the_cursor_stays_there_at_any_depth() {
        for zoom in ["1", "1e13", "1e310", "1e5000"] {
            for settings in [&[][..], &[("rotate", "33"), ("flip", "true")]] {
                let mut navigator = at(zoom, settings);
                let about = [301.5, -77.0];
                let point = navigator.scene().viewport().point_at(about);
                let before = navigator.scene().zoom();
                navigator.apply(Motion::Zoom {
                    about,
                    octaves: -1.0,
                });
                navigator.apply(Motion::Glide {
                    about,
                    octaves: 4.0,
                });
                while navigator.is_gliding() {
                    navigator.tick(1.0 / 60.0);
                    assert_lies_at(&navigator, &point, about);
                }
                let ratio = (navigator.scene().zoom().to_wide() / before.to_wide()).to_f64()[0];
                assert!((ratio - 8.0).abs() < 1e-3, "{ratio}");
            }
        }
    }

    #[test]
    fn pans_go_by_whole_pixels_and_lose_no_distance() {
        let mut navigator = at("1e400", &[("rotate", "20")]);
        let before = navigator.scene().viewport();
        (0..10).for_each(|_| navigator.apply(Motion::Pan([0.3, -1.2])));
        assert_lies_at(&navigator, &before.center, [3.0, -12.0]);
        assert!(
            Mapping::between(&navigator.scene().viewport(), &before)
                .unwrap()
                .is_whole_shift()
        );
    }

    #[test]
    fn a_turn_goes_the_same_way_in_a_flipped_view() {
        for flip in ["false", "true"] {
            let mut navigator = at("1", &[("flip", flip)]);
            let point = navigator.scene().viewport().point_at([100.0, 0.0]);
            navigator.apply(Motion::Turn(90.0));
            assert_lies_at(&navigator, &point, [0.0, 100.0]);
        }
    }

    #[test]
    fn a_box_fills_the_view() {
        let mut navigator = at("1e50", &[]);
        let corner = navigator.scene().viewport().point_at([180.0, 70.0]);
        navigator.apply(Motion::Frame([100.0, 10.0], [180.0, 70.0]));
        assert_lies_at(&navigator, &corner, [400.0, 300.0]);
    }

    #[test]
    fn a_gesture_is_one_step_of_the_history() {
        let mut navigator = at("2", &[]);
        let mut scenes = vec![navigator.scene().clone()];
        for _ in 0..2 {
            for _ in 0..5 {
                navigator.apply(Motion::Pan([4.0, 0.0]));
                navigator.tick(0.02);
            }
            navigator.tick(1.0);
            scenes.push(navigator.scene().clone());
        }
        for index in [1, 0, 0] {
            navigator.undo();
            assert_eq!(navigator.scene(), &scenes[index]);
        }
        navigator.redo();
        assert_eq!(navigator.scene(), &scenes[1]);
        navigator.home();
        navigator.redo();
        assert_eq!(navigator.scene().framing, Framing::Whole);
    }

    #[test]
    fn the_julia_key_enters_and_returns() {
        let mut navigator = at("1e20", &[]);
        let before = navigator.scene().clone();
        navigator.switch_julia([10.0, 20.0]);
        assert_eq!(
            navigator.scene().julia,
            Some(before.viewport().point_at([10.0, 20.0]))
        );
        navigator.switch_julia([0.0; 2]);
        assert_eq!(navigator.scene(), &before);
    }

    #[test]
    fn zoom_stops_at_its_limits() {
        for (zoom, octaves, end) in [("1", -900.0, "0.03125"), ("1e999999", 900.0, "1e1000000")] {
            let mut navigator = at(zoom, &[]);
            navigator.apply(Motion::Zoom {
                about: [0.0; 2],
                octaves,
            });
            assert_eq!(navigator.scene().get("zoom").unwrap(), end);
        }
    }
}
