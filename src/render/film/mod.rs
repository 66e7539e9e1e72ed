//! Zoom films from an exponential map: rings around the centre, each a little smaller than the
//! last. Every ring is sampled once, and every frame is resampled from the rings that it shows.

mod chunks;
mod decisions;
mod frames;
mod geometry;
mod map;
mod sampler;
mod tones;

pub(crate) use decisions::FilmDecisions;
pub(crate) use frames::{FrameMaker, Source};
pub(crate) use sampler::MapSampler;

use crate::{
    color::detail_needed,
    error::{Result, bad_input},
    memory,
    number::Decimal,
    render::{Job, Workload},
    scene::Scene,
};
use map::{Map, PIECES_AN_OCTAVE};

const EASE_SECONDS: f64 = 2.0;

/// What a film shows.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Film {
    /// The last frame.
    pub scene: Scene,
    pub frames: u32,
    pub fps: f64,
    /// Doublings of the zoom from the first frame to the last.
    pub octaves: f64,
    /// Degrees turned on the way.
    pub spin: f64,
}

impl Film {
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
                "start-zoom is deeper than the scene's zoom of {}; films zoom in",
                scene.zoom()
            ));
        }
        let film = Self {
            scene,
            frames: (seconds * fps).round().max(1.0) as u32,
            fps,
            octaves: octaves.max(0.0),
            spin,
        };
        film.validate().map(|()| film)
    }

    pub fn validate(&self) -> Result<()> {
        self.scene.validate()?;
        if self.scene.relief {
            return Err(bad_input!(
                "relief cannot be filmed: frames are resampled from a flat map; leave it out"
            ));
        }
        if !(0.0..=4e6).contains(&self.octaves)
            || !self.spin.is_finite()
            || self.frames == 0
            || !(0.01..=1000.0).contains(&self.fps)
        {
            return Err(bad_input!(
                "the film's length, spin or depth is out of range"
            ));
        }
        let map = Map::new(self);
        let bytes_a_sample = detail_needed(&self.scene).bytes_a_sample() as u64;
        let bytes = (map.rings_in_view() + 2 * map.rings_an_octave) as u64
            * map.around as u64
            * bytes_a_sample
            + 40 * map.size.area();
        memory::require(
            bytes,
            "a film of this size",
            "lower the size or the samples",
        )
    }

    /// How far along the zoom a frame is, from 0 to 1: constant speed, with eased ends.
    fn progress(&self, frame: u32) -> f64 {
        if frame + 1 >= self.frames {
            return 1.0;
        }
        let time = f64::from(frame) / f64::from(self.frames - 1);
        let ramp = (EASE_SECONDS * self.fps / f64::from(self.frames)).min(0.15);
        // The integral of a speed that rises as 3t² − 2t³.
        let covered = |time: f64| {
            let t = (time / ramp).min(1.0);
            (ramp * t.powi(3) * (1.0 - t / 2.0) + (time - ramp).max(0.0)) / (1.0 - ramp)
        };
        if time < 0.5 {
            covered(time)
        } else {
            1.0 - covered(1.0 - time)
        }
    }

    /// The still picture that a frame stands for.
    pub fn still(&self, frame: u32) -> Scene {
        let mut scene = self.scene.clone();
        let left = 1.0 - self.progress(frame);
        scene.magnify(-self.octaves * left, 15);
        scene.rotate -= self.spin * left;
        // The stretch stays fixed in the plane.
        if scene.stretch.factor != 1.0 {
            scene.stretch.degrees += self.spin * left;
        }
        scene
    }

    /// The view in which the rings `height` octaves outside the last frame are sampled.
    fn view_at(&self, map: &Map, height: f64) -> Scene {
        let mut scene = Scene {
            size: map.size,
            ..self.scene.clone()
        };
        scene.magnify(-height, 15);
        scene
    }

    fn choose_device(&self, job: &Job<'_>, limit: u64) -> Result<()> {
        // Views on the way cost less than the last, and a frame's pixel far less than a sample.
        const COST_OF_THE_MAP: f64 = 0.5;
        const COST_OF_FRAMES: f64 = 0.05;
        let map = Map::new(self);
        let in_map = (map.top + 2.0) * (map.rings_an_octave * map.around) as f64;
        let in_frames = f64::from(self.frames) * map.size.area() as f64;
        job.choose_device(Workload {
            scene: &self.scene,
            limit,
            samples: in_map * COST_OF_THE_MAP + in_frames * COST_OF_FRAMES,
        })
    }

    pub fn pieces(&self) -> usize {
        Map::new(self).octaves * PIECES_AN_OCTAVE
    }
}
