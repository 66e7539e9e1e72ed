//! The simplest film: straight down to one scene.

use super::Film;
use crate::{
    error::{Result, bad_input},
    number::Decimal,
    scene::Scene,
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dive {
    /// The last frame.
    pub scene: Scene,
    pub frames: u32,
    pub fps: f64,
    /// Doublings of the zoom from the first frame to the last.
    pub octaves: f64,
    /// Degrees turned on the way.
    pub spin: f64,
}

impl Dive {
    /// Without `start_zoom`, the first frame shows the whole set.
    pub fn new(
        scene: Scene,
        seconds: f64,
        fps: f64,
        start_zoom: Option<&Decimal>,
        spin: f64,
    ) -> Result<Self> {
        let [x, y] = scene.center.to_f64();
        let [width, height] = scene.size.to_f64();
        let (middle, half_width) = if scene.julia.is_some() {
            (0.0, 2.0)
        } else {
            (-0.75, 1.4)
        };
        let whole = 2.0 / (y.abs() + 1.25).max(((x - middle).abs() + half_width) * height / width);
        let octaves = scene.zoom().to_wide().log2()
            - start_zoom.map_or(whole.log2(), |zoom| zoom.to_wide().log2());
        if octaves < -1e-9 && start_zoom.is_some() {
            return Err(bad_input!(
                "start-zoom is deeper than the scene's zoom of {}; a tour file can zoom out",
                scene.zoom()
            ));
        }
        Ok(Self {
            scene,
            frames: (seconds * fps).round().max(1.0) as u32,
            fps,
            octaves: octaves.max(0.0),
            spin,
        })
    }

    pub fn film(&self) -> Result<Film> {
        if !(0.0..=4e6).contains(&self.octaves) || !self.spin.is_finite() || self.frames == 0 {
            return Err(bad_input!(
                "the film's length, spin or depth is out of range"
            ));
        }
        let mut start = self.scene.clone();
        start.magnify(-self.octaves, 15);
        start.rotate -= self.spin;
        // The stretch stays fixed in the plane.
        if start.stretch.factor != 1.0 {
            start.stretch.degrees += self.spin;
        }
        Film::new(
            vec![(0, start), (self.frames - 1, self.scene.clone())],
            self.fps,
        )
    }
}
