//! Resamples a film's frames from its map.

use super::{
    Film, FilmDecisions,
    map::{Map, TOP_LEVEL},
};
use crate::{
    color::{Linear, Shading, Sum, Tone, encode_row},
    cpu::vectorized,
    error::{Result, bad_input},
    field::Field,
    render::Job,
    scene::Scene,
};
use fearless_simd::{Level, dispatch, prelude::*, u16x8};
use rayon::prelude::*;
use std::{collections::VecDeque, f64::consts::TAU};

/// The tone is averaged over this much of the zoom on each side of a frame.
const TONE_OCTAVES: f64 = 0.12;

/// Where a pixel looks in the map, at any zoom.
#[derive(Debug, Clone, Copy)]
struct Tap {
    /// Rings inside the corners, and samples round from the right, both in 256ths of the level's step.
    inward: u32,
    round: u32,
    level: u8,
}

/// Makes the frames in order, holding only the rings in view.
pub(crate) struct Projector<'a> {
    job: Job<'a>,
    film: &'a Film,
    map: Map,
    taps: Vec<Tap>,
    shading: Shading,
    /// Those of the frames nearby, by number.
    tones: Vec<(u32, Tone)>,
    /// The zones' memory, kept from frame to frame.
    buffers: Vec<Vec<Linear>>,
    decisions: &'a FilmDecisions,
    rings: VecDeque<Field>,
    first_ring: usize,
    next_piece: usize,
}

/// The coloured rings of one level, and where the frame's corners and its right lie among them.
struct Zone {
    /// Ring after ring, each with its first colour again at its end.
    colors: Vec<Linear>,
    samples: usize,
    inward: u32,
    round: u32,
}

impl<'a> Projector<'a> {
    pub fn new(job: &Job<'a>, film: &'a Film, decisions: &'a FilmDecisions) -> Self {
        let map = Map::new(film);
        let ([width, height], starts) = (map.size.to_f64(), map.level_starts());
        let tap = |index: usize| {
            let x = (index % map.size.width as usize) as f64 + 0.5 - width / 2.0;
            let y = height / 2.0 - (index / map.size.width as usize) as f64 - 0.5;
            let inward = map.rings_to(libm::hypot(x, y)).max(0.0);
            let level = starts
                .iter()
                .rposition(|&start| start <= inward)
                .unwrap_or(0);
            let round = (libm::atan2(y, x) / TAU).rem_euclid(1.0) * (map.around >> level) as f64;
            Tap {
                inward: in_256ths(inward / f64::from(1 << level)),
                round: in_256ths(round),
                level: level as u8,
            }
        };
        let taps = (0..map.size.area() as usize)
            .into_par_iter()
            .map(tap)
            .collect();
        let shading = Shading::new(
            &Scene {
                size: map.size,
                ..film.scene.clone()
            },
            decisions.highest_limit(),
            Default::default(),
        );
        Self {
            job: job.clone(),
            film,
            map,
            taps,
            shading,
            tones: Vec::new(),
            buffers: vec![Vec::new(); TOP_LEVEL + 1],
            decisions,
            rings: VecDeque::new(),
            first_ring: 0,
            next_piece: 0,
        }
    }

    /// The frame's sRGB bytes. Frames must be asked for in order; `fetch` gives the map's pieces.
    pub fn frame(
        &mut self,
        frame: u32,
        mut fetch: impl FnMut(usize) -> Result<Field>,
    ) -> Result<Vec<u8>> {
        let (map, left) = (self.map, 1.0 - self.film.progress(frame));
        let height = self.film.octaves * left;
        let corner_ring = (map.top - height) * map.rings_an_octave as f64;
        while self.first_ring + self.rings.len() < corner_ring as usize + map.rings_in_view() {
            let (field, mut start) = (fetch(self.next_piece)?, 0);
            if field.len()
                != map
                    .rings_of(self.next_piece)
                    .map(|ring| map.samples_of(ring))
                    .sum::<usize>()
            {
                return Err(bad_input!(
                    "piece {} of the film's map has the wrong size",
                    self.next_piece
                ));
            }
            for samples in map
                .rings_of(self.next_piece)
                .map(|ring| map.samples_of(ring))
            {
                self.rings.push_back(field.slice(start..start + samples));
                start += samples;
            }
            self.next_piece += 1;
            self.forget_outside(corner_ring);
        }
        self.shading.tone = self.steady_tone(frame)?;
        let turn = self.film.spin * left / 360.0 * if self.film.scene.flip { 1.0 } else { -1.0 };
        let buffers = std::mem::take(&mut self.buffers).into_iter().enumerate();
        let zones: Vec<Zone> = buffers
            .map(|(level, buffer)| self.zone(level, corner_ring, height, turn, buffer))
            .collect();
        let (width, side) = (
            self.film.scene.size.width as usize,
            map.oversampling as usize,
        );
        let mut rgb = vec![0; 3 * self.film.scene.size.area() as usize];
        rgb.par_chunks_mut(3 * width)
            .zip(self.taps.par_chunks(width * side * side))
            .enumerate()
            .for_each(|(row, (bytes, taps))| {
                let mut colors = dispatch!(Level::new(), simd => resample(simd, &zones, taps));
                if side > 1 {
                    let mut sums = vec![Sum::default(); width];
                    colors
                        .iter()
                        .enumerate()
                        .for_each(|(index, &color)| sums[index / side % width].add(color));
                    colors = sums.iter().map(Sum::mean).collect();
                }
                encode_row::<3>(&colors, self.shading.dither_row(row as u32), bytes);
            });
        self.buffers = zones.into_iter().map(|zone| zone.colors).collect();
        Ok(rgb)
    }

    /// The mean tone of the stills around a frame. Each alone has some noise, which would flicker.
    fn steady_tone(&mut self, frame: u32) -> Result<Tone> {
        let speed = self.film.octaves / f64::from(self.film.frames);
        let reach = ((TONE_OCTAVES / speed).min(8.0) as u32)
            .min(frame)
            .min(self.film.frames - 1 - frame);
        self.tones.retain(|&(of, _)| of + reach >= frame);
        for next in self.tones.last().map_or(frame, |last| last.0 + 1)..=frame + reach {
            let limit = self
                .decisions
                .at(self.film.octaves * (1.0 - self.film.progress(next)))
                .limit;
            self.tones.push((
                next,
                self.job
                    .tone(&self.film.still(next), limit)?
                    .unwrap_or_default(),
            ));
        }
        let weight = |of: &u32| f64::from((reach + 1).saturating_sub(of.abs_diff(frame)));
        Ok(Tone::blend(
            &self
                .tones
                .iter()
                .map(|(of, tone)| (weight(of), tone))
                .collect::<Vec<_>>(),
        ))
    }

    fn forget_outside(&mut self, corner_ring: f64) {
        let outside = (corner_ring as usize)
            .saturating_sub(self.first_ring + (1 << TOP_LEVEL))
            .min(self.rings.len());
        self.rings.drain(..outside);
        self.first_ring += outside;
    }

    /// Colours the rings of one level for a frame `height` octaves outside the last, turned by `turn`.
    fn zone(
        &self,
        level: usize,
        corner_ring: f64,
        height: f64,
        turn: f64,
        mut colors: Vec<Linear>,
    ) -> Zone {
        let (map, stride, starts) = (&self.map, 1 << level, self.map.level_starts());
        let end = starts
            .get(level + 1)
            .copied()
            .unwrap_or(f64::MAX)
            .min(map.rings_to(0.0));
        let [first, last] =
            [starts[level], end].map(|inward| ((corner_ring + inward) / stride as f64) as usize);
        let samples = map.around >> level;
        let every = |ring: &Field| {
            (0..samples)
                .map(|step| (step * (ring.len() / samples)) as u32)
                .collect::<Vec<_>>()
        };
        let (sin, cos) = libm::sincos(-turn * TAU);
        let color = |(row, colors): (usize, &mut [Linear])| {
            let row = first + row;
            let stored = &self.rings[row * stride - self.first_ring];
            let mut copy = (stored.len() != samples || !stored.distances.is_empty())
                .then(|| stored.select(&every(stored)));
            let scale = libm::exp2(map.home_of(row * stride) - height);
            for [x, y] in copy.iter_mut().flat_map(|ring| &mut ring.distances) {
                let (sin, cos) = ((sin * scale) as f32, (cos * scale) as f32);
                (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
            }
            colors[..samples].copy_from_slice(&vectorized(
                #[inline(always)]
                || self.shading.shade(copy.as_ref().unwrap_or(stored)),
            ));
            colors[samples] = colors[0];
        };
        let rows = if starts[level] <= end {
            last + 2 - first
        } else {
            0
        };
        colors.resize(rows * (samples + 1), Linear::default());
        colors
            .par_chunks_mut(samples + 1)
            .enumerate()
            .for_each(color);
        Zone {
            colors,
            samples,
            inward: in_256ths(corner_ring / stride as f64).wrapping_sub((first as u32) << 8),
            round: in_256ths(turn.rem_euclid(1.0) * samples as f64),
        }
    }
}

/// It wraps round, so differences are right however deep the film goes.
fn in_256ths(steps: f64) -> u32 {
    (steps * 256.0).round() as u64 as u32
}

/// Bilinear interpolation in linear light.
#[inline(always)]
fn resample<S: Simd>(simd: S, zones: &[Zone], taps: &[Tap]) -> Vec<Linear> {
    let mut colors = vec![Linear::default(); taps.len()];
    for (color, tap) in colors.iter_mut().zip(taps) {
        let zone = &zones[usize::from(tap.level)];
        let (inward, round) = (
            tap.inward.wrapping_add(zone.inward).cast_signed().max(0) as u32,
            tap.round + zone.round,
        );
        // The tap and the frame are each at most one turn round.
        let column = (round >> 8) as usize;
        let column = column
            .min(column.wrapping_sub(zone.samples))
            .min(zone.samples - 1);
        // Rounding may reach the last ring, which has none inside it.
        let outer = (inward >> 8) as usize * (zone.samples + 1) + column;
        let inner = (outer + zone.samples + 1).min(zone.colors.len() - 2);
        let (outer_left, outer_right) =
            u16x8::from_slice(simd, zone.colors[outer..outer + 2].as_flattened()).widen();
        let (inner_left, inner_right) =
            u16x8::from_slice(simd, zone.colors[inner..inner + 2].as_flattened()).widen();
        // The differences wrap round, and the sums come right again.
        let left = (outer_left << 8) + (inner_left - outer_left) * (inward & 255);
        let right = (outer_right << 8) + (inner_right - outer_right) * (inward & 255);
        let mixed = ((left << 8) + (right - left) * (round & 255)) >> 16;
        color.copy_from_slice(&mixed.narrow(mixed).as_slice()[..4]);
    }
    colors
}
