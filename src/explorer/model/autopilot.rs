//! Zooms for ever toward detail.
//!
//! In the background it *looks* at the view through a coarse grid of samples, and picks a target on the
//! set's edge. The distance estimate puts the edge within a sample or two of that, so the view holds detail
//! for a few more doublings. It never flies further than that before it has looked again.

use super::{Motion, Navigator};
use crate::{
    control::Control,
    cpu::Cpu,
    error::Result,
    explorer::background::{BackgroundTask, Wake},
    field::{Detail, Field, MEMBER},
    pipeline::{CPU_BATCH, Sample},
    render::{Device, Job, OrbitCache, Renderer, pixel_centers},
    scene::{Framing, Point, Scene, Size},
};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::Arc,
};

const OCTAVES_A_SECOND: f64 = 1.1;
/// The target comes 63% of the way to the middle while the zoom doubles this often.
const CENTERING_OCTAVES: f64 = 1.2;
/// A change of speed takes about this many seconds.
const EASE_SECONDS: f64 = 0.25;
/// How far one look serves, and after how much of that the next begins.
const REACH: f64 = 2.0;
const LOOK_AGAIN: f64 = 0.75;
/// It slows down while the picture's samples are wider than this many pixels, so that there is one to see.
const COARSEST_SHOWN: f64 = 6.0;

/// The rows of samples in a look.
const ROWS: u32 = 36;
/// A sample is on the edge if the set is within this share of the way to the next.
const ON_THE_EDGE: f32 = 0.35;
/// A target's surroundings reach this many samples. They are best if this share of them is on the edge:
/// fewer are a bare thread, and more are noise.
const SURROUNDINGS: i32 = 4;
const BEST_DENSITY: f64 = 0.5;
/// A look's limit is this many times the last target's count.
const LIMIT_MARGIN: u64 = 4;
const LOWEST_LIMIT: u64 = 1024;

/// What a look has found.
#[derive(Debug, Clone)]
struct Course {
    /// `None` where there is nothing to see, so that the way lies outwards.
    target: Option<Point>,
    /// log₂ of the zoom of the look.
    octave: f64,
    /// For the next look.
    limit: Option<u64>,
}

pub(in crate::explorer) struct Autopilot {
    seed: u64,
    orbits: Arc<OrbitCache>,
    course: Option<Course>,
    look: Option<BackgroundTask<Course>>,
    /// In doublings a second.
    speed: f64,
}

fn octave_of(scene: &Scene) -> f64 {
    scene.zoom().to_wide().log2()
}

impl Autopilot {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            orbits: OrbitCache::for_exploring(),
            course: None,
            look: None,
            speed: 0.0,
        }
    }

    /// Flies on for `seconds`. `coarseness` is the width in pixels of the samples that are on the screen.
    pub(super) fn fly(
        &mut self,
        navigator: &mut Navigator,
        seconds: f64,
        coarseness: f64,
        wake: &Wake,
    ) -> Result<()> {
        if let Some(course) = BackgroundTask::collect(&mut self.look) {
            self.course = Some(course?);
        }
        let scene = navigator.scene();
        let flown = self
            .course
            .as_ref()
            .map_or(REACH, |course| (octave_of(scene) - course.octave).abs());
        if flown >= LOOK_AGAIN && self.look.is_none() {
            let scene = scene.clone();
            let last = self.course.clone();
            let orbits = Arc::clone(&self.orbits);
            self.seed = self.seed.wrapping_add(1);
            let seed = self.seed;
            self.look = Some(BackgroundTask::start(wake, move |control| {
                look(&scene, last.as_ref(), seed, &orbits, control)
            }));
        }
        let Some(course) = &self.course else {
            return Ok(());
        };
        let left = (REACH - flown).max(0.0);
        let wanted = match course.target {
            Some(_) => OCTAVES_A_SECOND * (COARSEST_SHOWN / coarseness).min(1.0).powi(2),
            None => -OCTAVES_A_SECOND,
        };
        self.speed +=
            (wanted * (2.0 * left).min(1.0) - self.speed) * (1.0 - (-seconds / EASE_SECONDS).exp());
        course.follow(navigator, (self.speed * seconds).clamp(-left, left));
        Ok(())
    }
}

impl Course {
    fn follow(&self, navigator: &mut Navigator, octaves: f64) {
        let viewport = navigator.scene().viewport();
        let about = self
            .target
            .as_ref()
            .map_or([0.0; 2], |target| viewport.to_offset(viewport.u_of(target)));
        let share = 1.0 - (-octaves.abs() / CENTERING_OCTAVES).exp();
        navigator.apply(Motion::Zoom { about, octaves });
        navigator.apply(Motion::Pan(about.map(|part| -part * share)));
    }
}

fn look(
    scene: &Scene,
    last: Option<&Course>,
    seed: u64,
    orbits: &Arc<OrbitCache>,
    control: &Control,
) -> Result<Course> {
    let [width, height] = scene.size.to_f64();
    let columns = (f64::from(ROWS) * (width / height).clamp(0.1, 2.0)).ceil() as u32;
    let mut coarse = Scene {
        size: Size::new(columns, ROWS),
        framing: Framing::Zoom(scene.zoom()),
        iterations: last.and_then(|last| last.limit),
        precision: None,
        look: Scene::new().look,
        relief: false,
        ..scene.clone()
    };
    let renderer = Renderer::new(Device::Cpu)?;
    let job = Job::with_orbits(&renderer, control, orbits);
    let limit = job.limit(&coarse)?;
    let plan = job.plan(&coarse, coarse.viewport(), job.arithmetic(&coarse, limit))?;
    let grid = Grid {
        field: Cpu::on_all_threads(control, CPU_BATCH / 8).sample(
            &plan.view,
            &[pixel_centers(&plan.view)],
            Detail::DISTANCE,
        )?,
        size: coarse.size,
    };
    let viewport = &plan.view.viewport;
    let aim = last
        .and_then(|last| last.target.as_ref())
        .map_or([0.0; 2], |target| viewport.to_offset(viewport.u_of(target)));
    let offset_of =
        |sample: usize| viewport.offset_at(grid.place_of(sample).map(|part| f64::from(part) + 0.5));
    let best = grid.best(seed, |sample| {
        let [right, up] = offset_of(sample);
        libm::hypot(right - aim[0], up - aim[1]) / f64::from(ROWS)
    });
    let mut target = best.map(|sample| viewport.point_at(offset_of(sample)));
    // Further out than this there is nothing new, so the set must lie elsewhere.
    if target.is_none() && octave_of(scene) < -2.0 {
        coarse.go_home();
        target = Some(coarse.center);
    }
    Ok(Course {
        target,
        octave: octave_of(scene),
        limit: best.map(|sample| {
            (LIMIT_MARGIN * grid.field.count(sample))
                .clamp(LOWEST_LIMIT, crate::scene::MOST_SHORT_ITERATIONS)
        }),
    })
}

/// The samples of a look.
struct Grid {
    field: Field,
    size: Size,
}

impl Grid {
    fn place_of(&self, sample: usize) -> [i32; 2] {
        let width = self.size.width as usize;
        [(sample % width) as i32, (sample / width) as i32]
    }

    fn is_on_the_edge(&self, sample: usize) -> bool {
        let [x, y] = self.field.distances[sample];
        self.field.counts[sample] != MEMBER && x.hypot(y) < ON_THE_EDGE
    }

    fn surroundings(&self, sample: usize) -> impl Iterator<Item = usize> + Clone {
        let [x, y] = self.place_of(sample);
        let span = |middle: i32, side: u32| {
            (middle - SURROUNDINGS).max(0)..(middle + SURROUNDINGS + 1).min(side as i32)
        };
        let columns = span(x, self.size.width);
        let width = self.size.width as i32;
        span(y, self.size.height).flat_map(move |row| {
            columns
                .clone()
                .map(move |column| (row * width + column) as usize)
        })
    }

    /// The sample to make for, if any is on the edge. `detour` says how far one is from the present course.
    fn best(&self, seed: u64, detour: impl Fn(usize) -> f64) -> Option<usize> {
        let edge: Vec<usize> = (0..self.field.len())
            .filter(|&sample| self.is_on_the_edge(sample))
            .collect();
        let mut counts: Vec<u64> = edge
            .iter()
            .map(|&sample| self.field.count(sample))
            .collect();
        counts.sort_unstable();
        let cost = |sample: usize| {
            let around = self.surroundings(sample);
            let share_of = |test: &dyn Fn(usize) -> bool| {
                around.clone().filter(|&other| test(other)).count() as f64
                    / around.clone().count() as f64
            };
            let density = share_of(&|other| self.is_on_the_edge(other));
            let members = share_of(&|other| self.field.counts[other] == MEMBER);
            // High counts lead into clefts and minibrots, where the work grows without end.
            let rank = counts.partition_point(|&count| count < self.field.count(sample)) as f64
                / counts.len() as f64;
            let mut hasher = DefaultHasher::new();
            (seed, sample).hash(&mut hasher);
            let chance = hasher.finish() as f64 / u64::MAX as f64;
            2.0 * (density - BEST_DENSITY).abs()
                + 4.0 * members
                + (rank - 0.5).abs()
                + 1.5 * detour(sample)
                + 0.2 * chance
        };
        let costs = edge.iter().map(|&sample| (sample, cost(sample)));
        costs
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(sample, _)| sample)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{counts, cpu, scene};
    use rayon::prelude::*;
    use std::collections::HashSet;

    fn has_detail(scene: &Scene) -> bool {
        let small = Scene {
            size: Size::new(32, 18),
            ..scene.clone()
        };
        let counts = counts(&cpu(), &small);
        let members = counts.iter().filter(|&&count| count == MEMBER).count();
        members < counts.len() / 2 && counts.iter().collect::<HashSet<_>>().len() >= 6
    }

    #[test]
    fn it_finds_detail_from_any_start_and_keeps_it_down_to_1e100() {
        let starts = [
            "",
            "center -0.1,0 zoom 1000",
            "center 1,1 zoom 1e9",
            "center 900,900 zoom 1",
            "julia -0.8,0.156",
            "formula burning-ship",
            "formula tricorn power 3",
            "formula mandelbrot,celtic",
        ];
        starts.par_iter().enumerate().for_each(|(seed, start)| {
            let mut navigator = Navigator::new(scene(&format!("size 640x360 {start}")));
            let orbits = OrbitCache::for_exploring();
            let mut course = None;
            for step in 0.. {
                assert!(
                    step < 300,
                    "{start} is stuck at {}",
                    navigator.scene().to_toml()
                );
                let found = look(
                    navigator.scene(),
                    course.as_ref(),
                    1000 * seed as u64 + step,
                    &orbits,
                    &Control::new(),
                )
                .unwrap();
                // The worst case is a slow machine, where each course is flown to its end.
                let octaves = if found.target.is_some() {
                    REACH
                } else {
                    -REACH
                };
                (0..4).for_each(|_| found.follow(&mut navigator, octaves / 4.0));
                course = Some(found);
                let depth = octave_of(navigator.scene()) * std::f64::consts::LOG10_2;
                if step > 30 && step % 16 == 0 || depth > 100.0 {
                    assert!(
                        has_detail(navigator.scene()),
                        "{start} is blank at {}",
                        navigator.scene().to_toml()
                    );
                }
                if depth > 100.0 {
                    break;
                }
            }
        });
    }
}
