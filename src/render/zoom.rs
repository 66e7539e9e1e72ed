//! Zoom films from an exponential map: rings around the centre, each a little smaller than the
//! last. Every ring is sampled once, and every frame is resampled from the rings that it shows.

use super::{Plan, Renderer};
use crate::{
    color::{Linear, Shading, Sum, detail_needed, encode_row},
    control::Control,
    cpu::vectorized,
    error::{Result, bad_input},
    field::{Detail, Field, Points},
    memory,
    number::Decimal,
    scene::{Samples, Scene, Size},
};
use rayon::prelude::*;
use std::{
    collections::VecDeque,
    f64::consts::{LN_2, TAU},
    ops::Range,
};

/// The map has one sample a pixel at this share of the way to a frame's corner, and more inside.
const FULL_DETAIL_RADIUS: f64 = 0.52;
/// Towards the middle a frame takes only every 2^level-th ring and sample.
const TOP_LEVEL: usize = 4;
pub(crate) const PIECES_AN_OCTAVE: usize = 8;
/// Rings reach in to this many pixels from the centre.
const INNERMOST: f64 = 0.4;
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
    pub fn new(scene: Scene, seconds: f64, fps: f64, start_zoom: Option<&Decimal>, spin: f64) -> Result<Self> {
        let ([x, y], [width, height]) = (scene.center.to_f64(), scene.size.to_f64());
        let (middle, half_width) = if scene.julia.is_some() { (0.0, 2.0) } else { (-0.75, 1.4) };
        let whole = 2.0 / (y.abs() + 1.25).max(((x - middle).abs() + half_width) * height / width);
        let octaves = scene.zoom().to_wide().log2() - start_zoom.map_or(whole.log2(), |zoom| zoom.to_wide().log2());
        if octaves < -1e-9 && start_zoom.is_some() {
            return Err(bad_input!("start-zoom is deeper than the scene's zoom of {}; films zoom in", scene.zoom()));
        }
        let film =
            Self { scene, frames: (seconds * fps).round().max(1.0) as u32, fps, octaves: octaves.max(0.0), spin };
        film.validate().map(|()| film)
    }

    pub fn validate(&self) -> Result<()> {
        self.scene.validate()?;
        if self.scene.relief {
            return Err(bad_input!("relief cannot be filmed: frames are resampled from a flat map; leave it out"));
        }
        if !(0.0..=4e6).contains(&self.octaves)
            || !self.spin.is_finite()
            || self.frames == 0
            || !(0.01..=1000.0).contains(&self.fps)
        {
            return Err(bad_input!("the film's length, spin or depth is out of range"));
        }
        let map = Map::new(self);
        let bytes_a_sample = if detail_needed(&self.scene) == Detail::Distance { 16 } else { 8 };
        let bytes = (map.rings_in_view() + 2 * map.rings_an_octave) as u64 * map.around as u64 * bytes_a_sample
            + 40 * map.size.area();
        memory::require(bytes, "a film of this size", "lower the size or the samples")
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
        if time < 0.5 { covered(time) } else { 1.0 - covered(1.0 - time) }
    }

    /// The still picture that a frame stands for.
    pub fn still(&self, frame: u32) -> Scene {
        let (mut scene, left) = (self.scene.clone(), 1.0 - self.progress(frame));
        scene.magnify(-self.octaves * left, 15);
        scene.rotate -= self.spin * left;
        scene
    }

    pub fn pieces(&self) -> usize {
        Map::new(self).octaves * PIECES_AN_OCTAVE
    }
}

/// The rings' geometry. Ring 0 lies just outside the first frame's corners.
#[derive(Debug, Clone, Copy)]
struct Map {
    /// Frames are made at `oversampling` times their size.
    size: Size,
    oversampling: u32,
    rings_an_octave: usize,
    around: usize,
    /// Ring 0 is this many octaves outside the last frame's corners.
    top: f64,
    octaves: usize,
}

impl Map {
    fn new(film: &Film) -> Self {
        let oversampling = if let Samples::Grid(side) = film.scene.samples { side } else { 2 };
        let size = Size::new(film.scene.size.width * oversampling, film.scene.size.height * oversampling);
        let mut map = Self { size, oversampling, rings_an_octave: 0, around: 0, top: film.octaves.ceil(), octaves: 0 };
        let multiple = |count: f64| ((count / f64::from(1 << TOP_LEVEL)).round().max(1.0) as usize) << TOP_LEVEL;
        map.rings_an_octave = multiple(FULL_DETAIL_RADIUS * map.corner() * LN_2);
        map.around = multiple(map.rings_an_octave as f64 * TAU / LN_2);
        map.octaves = map.top as usize + map.rings_in_view().div_ceil(map.rings_an_octave);
        map
    }

    fn corner(&self) -> f64 {
        libm::hypot(self.size.width.into(), self.size.height.into()) / 2.0
    }

    /// How many rings inside a frame's corners a radius in pixels is.
    fn rings_to(&self, radius: f64) -> f64 {
        libm::log2(self.corner() / radius.max(INNERMOST)) * self.rings_an_octave as f64
    }

    /// With a margin for interpolation.
    fn rings_in_view(&self) -> usize {
        self.rings_to(0.0) as usize + (4 << TOP_LEVEL)
    }

    /// Where each level begins, in rings inside a frame's corners. Within a level, a pixel spans
    /// one to two samples.
    fn level_starts(&self) -> [f64; TOP_LEVEL + 1] {
        let full_detail = self.rings_to(self.rings_an_octave as f64 / LN_2);
        std::array::from_fn(|level| {
            if level == 0 { 0.0 } else { (full_detail + (level * self.rings_an_octave) as f64).max(0.0) }
        })
    }

    /// How many samples a ring has. Those inside the last frame are never seen at full detail.
    fn samples_of(&self, ring: usize) -> usize {
        let inside_last_frame = ring as f64 - self.top * self.rings_an_octave as f64 - f64::from(2 << TOP_LEVEL);
        let level = self.level_starts().iter().rposition(|&start| start <= inside_last_frame).unwrap_or(0);
        if ring.is_multiple_of(1 << level) { self.around >> level } else { 0 }
    }

    fn rings_of(&self, piece: usize) -> Range<usize> {
        let rings = self.rings_an_octave / PIECES_AN_OCTAVE;
        piece * rings..(piece + 1) * rings
    }

    /// A ring is sampled in the view this many octaves outside the last frame.
    fn home_of(&self, ring: usize) -> f64 {
        (self.top - (ring / self.rings_an_octave) as f64).max(0.0)
    }
}

/// Samples the map's pieces, all with one limit and one reference orbit.
pub(crate) struct Surveyor<'a> {
    renderer: &'a Renderer,
    film: &'a Film,
    map: Map,
    pub limit: u32,
    /// The plan in use, and its home.
    current: (Plan<'a>, f64),
}

impl<'a> Surveyor<'a> {
    pub fn new(renderer: &'a Renderer, film: &'a Film, control: &Control) -> Result<Self> {
        renderer.forget_orbit();
        let (map, limit) = (Map::new(film), renderer.limit(&film.scene, control)?);
        // The deepest view goes first, because its orbit serves all the others.
        let plan = Self::plan_at(renderer, film, &map, limit, 0.0, control)?;
        Ok(Self { renderer, film, map, limit, current: (plan, 0.0) })
    }

    fn plan_at(
        renderer: &'a Renderer,
        film: &Film,
        map: &Map,
        limit: u32,
        home: f64,
        control: &Control,
    ) -> Result<Plan<'a>> {
        let mut scene = Scene { size: map.size, ..film.scene.clone() };
        scene.magnify(-home, 15);
        let samples = (map.octaves * map.rings_an_octave * map.around) as f64;
        renderer.plan(&scene, scene.viewport(), limit, samples, control)
    }

    pub fn plan(&self) -> &Plan<'a> {
        &self.current.0
    }

    /// The piece's rings, one after another.
    pub fn piece(&mut self, piece: usize, control: &Control) -> Result<Field> {
        let (map, rings) = (self.map, self.map.rings_of(piece));
        let home = map.home_of(rings.start);
        if home != self.current.1 {
            self.current = (Self::plan_at(self.renderer, self.film, &map, self.limit, home, control)?, home);
        }
        let directions: Vec<(f64, f64)> =
            (0..map.around).map(|step| libm::sincos(TAU * step as f64 / map.around as f64)).collect();
        let mut offsets = Points::default();
        for ring in rings.filter(|&ring| map.samples_of(ring) > 0) {
            let radius = map.corner() * libm::exp2(map.top - home - ring as f64 / map.rings_an_octave as f64);
            let directions = directions.iter().step_by(map.around / map.samples_of(ring));
            offsets.x.extend(directions.clone().map(|(_, cos)| radius * cos));
            offsets.y.extend(directions.map(|(sin, _)| radius * sin));
        }
        let plan = self.plan();
        plan.sample_in_parallel(&offsets, detail_needed(&self.film.scene), plan.batch(), control)
    }
}

/// Where a pixel looks in the map, at any zoom.
#[derive(Debug, Clone, Copy)]
struct Tap {
    /// Rings inside the corners, and samples round from the right, both in steps of the level.
    inward: f32,
    round: f32,
    level: u8,
}

/// Makes the frames in order, holding only the rings in view.
pub(crate) struct Projector<'a> {
    renderer: &'a Renderer,
    film: &'a Film,
    map: Map,
    taps: Vec<Tap>,
    shading: Shading,
    limit: u32,
    rings: VecDeque<Field>,
    first_ring: usize,
    next_piece: usize,
}

/// The coloured rings of one level, and where the frame's corners and its right lie among them.
struct Zone {
    rows: Vec<Vec<Linear>>,
    inward: f32,
    round: f32,
}

impl<'a> Projector<'a> {
    pub fn new(renderer: &'a Renderer, film: &'a Film, limit: u32) -> Self {
        let map = Map::new(film);
        let ([width, height], starts) = (map.size.to_f64(), map.level_starts());
        let tap = |index: usize| {
            let x = (index % map.size.width as usize) as f64 + 0.5 - width / 2.0;
            let y = height / 2.0 - (index / map.size.width as usize) as f64 - 0.5;
            let inward = map.rings_to(libm::hypot(x, y)).max(0.0);
            let level = starts.iter().rposition(|&start| start <= inward).unwrap_or(0);
            let round = (libm::atan2(y, x) / TAU).rem_euclid(1.0) * (map.around >> level) as f64;
            Tap { inward: (inward / f64::from(1 << level)) as f32, round: round as f32, level: level as u8 }
        };
        let taps = (0..map.size.area() as usize).into_par_iter().map(tap).collect();
        let shading = Shading::new(&Scene { size: map.size, ..film.scene.clone() }, limit, Default::default());
        Self { renderer, film, map, taps, shading, limit, rings: VecDeque::new(), first_ring: 0, next_piece: 0 }
    }

    /// The frame's sRGB bytes. Frames must be asked for in order; `fetch` gives the map's pieces.
    pub fn frame(
        &mut self,
        frame: u32,
        mut fetch: impl FnMut(usize) -> Result<Field>,
        control: &Control,
    ) -> Result<Vec<u8>> {
        let (map, left) = (self.map, 1.0 - self.film.progress(frame));
        let height = self.film.octaves * left;
        let corner_ring = (map.top - height) * map.rings_an_octave as f64;
        while self.first_ring + self.rings.len() < corner_ring as usize + map.rings_in_view() {
            let (field, mut start) = (fetch(self.next_piece)?, 0);
            if field.len() != map.rings_of(self.next_piece).map(|ring| map.samples_of(ring)).sum::<usize>() {
                return Err(bad_input!("piece {} of the film's map has the wrong size", self.next_piece));
            }
            for samples in map.rings_of(self.next_piece).map(|ring| map.samples_of(ring)) {
                self.rings.push_back(field.slice(start..start + samples));
                start += samples;
            }
            self.next_piece += 1;
            self.forget_outside(corner_ring);
        }
        self.shading.tone = self.renderer.tone(&self.film.still(frame), self.limit, control)?;
        let turn = self.film.spin * left / 360.0 * if self.film.scene.flip { 1.0 } else { -1.0 };
        let zones: Vec<Zone> = (0..=TOP_LEVEL).map(|level| self.zone(level, corner_ring, height, turn)).collect();
        let (width, side) = (self.film.scene.size.width as usize, map.oversampling as usize);
        let mut rgb = vec![0; 3 * self.film.scene.size.area() as usize];
        rgb.par_chunks_mut(3 * width).zip(self.taps.par_chunks(width * side * side)).enumerate().for_each(
            |(row, (bytes, taps))| {
                let mut colors = vectorized(
                    #[inline(always)]
                    || resample(&zones, taps),
                );
                if side > 1 {
                    let mut sums = vec![Sum::default(); width];
                    colors.iter().enumerate().for_each(|(index, &color)| sums[index / side % width].add(color));
                    colors = sums.iter().map(Sum::mean).collect();
                }
                encode_row::<3>(&colors, self.shading.dither_row(row as u32), bytes);
            },
        );
        Ok(rgb)
    }

    fn forget_outside(&mut self, corner_ring: f64) {
        let outside = (corner_ring as usize).saturating_sub(self.first_ring + (1 << TOP_LEVEL)).min(self.rings.len());
        self.rings.drain(..outside);
        self.first_ring += outside;
    }

    /// Colours the rings of one level for a frame `height` octaves outside the last, turned by `turn`.
    fn zone(&self, level: usize, corner_ring: f64, height: f64, turn: f64) -> Zone {
        let (map, stride, starts) = (&self.map, 1 << level, self.map.level_starts());
        let end = starts.get(level + 1).copied().unwrap_or(f64::MAX).min(map.rings_to(0.0));
        let [first, last] = [starts[level], end].map(|inward| ((corner_ring + inward) / stride as f64) as usize);
        let samples = map.around >> level;
        let every = |ring: &Field| (0..samples).map(|step| (step * (ring.len() / samples)) as u32).collect::<Vec<_>>();
        let (sin, cos) = libm::sincos(-turn * TAU);
        let color = |row: usize| {
            let stored = &self.rings[row * stride - self.first_ring];
            let mut copy =
                (stored.len() != samples || !stored.distances.is_empty()).then(|| stored.select(&every(stored)));
            let scale = libm::exp2(map.home_of(row * stride) - height);
            for [x, y] in copy.iter_mut().flat_map(|ring| &mut ring.distances) {
                let (sin, cos) = ((sin * scale) as f32, (cos * scale) as f32);
                (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
            }
            let mut colors = vectorized(
                #[inline(always)]
                || self.shading.shade(copy.as_ref().unwrap_or(stored)),
            );
            colors.push(colors[0]);
            colors
        };
        let rows =
            if starts[level] <= end { (first..=last + 1).into_par_iter().map(color).collect() } else { Vec::new() };
        Zone {
            rows,
            inward: (corner_ring / stride as f64 - first as f64) as f32,
            round: (turn.rem_euclid(1.0) * samples as f64) as f32,
        }
    }
}

/// Bilinear interpolation in linear light.
#[inline(always)]
fn resample(zones: &[Zone], taps: &[Tap]) -> Vec<Linear> {
    let mut colors = vec![Linear::default(); taps.len()];
    for (color, tap) in colors.iter_mut().zip(taps) {
        let zone = &zones[usize::from(tap.level)];
        // In 256ths of a step.
        let [inward, mut round] =
            [tap.inward + zone.inward, tap.round + zone.round].map(|place| (place * 256.0) as i32 as usize);
        let row = (inward >> 8).min(zone.rows.len() - 2);
        let (outer, inner) = (&zone.rows[row], &zone.rows[row + 1]);
        while round >> 8 >= outer.len() - 1 {
            round -= (outer.len() - 1) << 8;
        }
        let (column, along, across) = (round >> 8, round as u32 & 255, inward as u32 & 255);
        let corners = [outer[column], outer[column + 1], inner[column], inner[column + 1]];
        let weights = [(256 - along) * (256 - across), along * (256 - across), (256 - along) * across, along * across];
        for channel in 0..4 {
            let sum: u32 = (0..4).map(|corner| u32::from(corners[corner][channel]) * weights[corner]).sum();
            color[channel] = (sum >> 16) as u16;
        }
    }
    colors
}
