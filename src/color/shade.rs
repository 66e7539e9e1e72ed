//! The colourings: one colour for each sample of a field. `shaders/colorings.wgsl` does the same.

use super::{
    Gradient, QUANTILES, Tone,
    exact::Ramp,
    srgb::{Linear, decode},
};
use crate::{
    field::{Depth, Detail, EPOCH, Field, MEMBER},
    formula::Statistic,
    number::quick_log2,
    scene::{Coloring, CycleMeasure, Ranges, Scene},
};
use std::sync::Arc;

const BLACK: Linear = [0; 4];
const WHITE: Linear = [65535, 65535, 65535, 0];
/// `cyclic` goes round the palette in this many iterations, as Kalles Fraktaler does.
const CYCLE: f64 = 1024.0;
/// `distance` measures by the logarithm of this times the distance, in heights of the image.
pub(crate) const DISTANCE_PACE: f32 = 150.0;
/// `balanced` adds up to this times a count's rank to the measure of `smooth`.
const RANK_WEIGHT: f64 = 10.0;
/// Samples whose places in the palette are worked out together.
const BLOCK: usize = 512;

pub(crate) fn detail_needed(scene: &Scene) -> Detail {
    if scene.is_fixed() {
        return Detail::COUNTS;
    }
    let coloring = scene.coloring();
    let cycle = scene.look.interior.measure();
    let distances = scene.look.slope > 0.0
        || coloring == Coloring::Distance
        || cycle == Some(CycleMeasure::Distance);
    let is_continuous = coloring.needs_floats() || coloring == Coloring::Histogram;
    Detail {
        fractions: is_continuous || distances || cycle.is_some() || scene.relief,
        distances,
        statistic: Statistic::of(scene),
        cycle,
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Shading {
    pub coloring: Coloring,
    gradient: Arc<Gradient>,
    pub ranges: Option<Ranges>,
    balance: f64,
    pub density: f64,
    offset: f64,
    pub interior: Linear,
    pub cycle: Option<CycleMeasure>,
    pub slope: f32,
    /// The image's height, to which the lighting is scaled.
    pub height: f32,
    /// The colours must be the same on every device.
    pub is_exact: bool,
    /// In fixed point, the host lists each count's colour for a GPU.
    pub is_listed: bool,
    /// In integers, this takes the place of the colouring's floats.
    pub ramp: Option<Ramp>,
    pub limit: u64,
    /// Whether the colours vary continuously, and so would show 8-bit steps.
    dithers: bool,
    pub tone: Tone,
}

impl Shading {
    pub fn new(scene: &Scene, limit: u64, tone: Tone) -> Self {
        Self::for_depth(scene, limit, tone, Depth::Eight)
    }

    pub fn for_depth(scene: &Scene, limit: u64, tone: Tone, depth: Depth) -> Self {
        let look = &scene.look;
        let mut shading = Self {
            coloring: scene.coloring(),
            gradient: Arc::new(Gradient::for_depth(&look.palette, depth)),
            ranges: look.ranges.clone(),
            balance: scene.balance(),
            density: look.density,
            offset: look.offset.rem_euclid(1.0),
            interior: decode(look.interior.color()),
            cycle: look.interior.measure(),
            slope: look.slope as f32,
            height: scene.size.height as f32,
            is_exact: scene.is_exact(),
            is_listed: scene.is_fixed(),
            ramp: None,
            limit,
            dithers: detail_needed(scene).fractions,
            tone,
        };
        if shading.is_exact && !shading.is_listed {
            shading.ramp = Ramp::of(&shading);
        }
        shading
    }

    /// The row of the dither pattern for a row of the image. Mirrored rows get the same one.
    pub fn dither_row(&self, row: u32) -> Option<u32> {
        self.dithers.then(|| row.min(self.height as u32 - 1 - row))
    }

    pub fn gradient(&self) -> &Arc<Gradient> {
        &self.gradient
    }

    /// Where in the palette the colours of members are counted from.
    pub fn interior_offset(&self) -> f64 {
        self.offset + self.gradient.lightest
    }

    /// The entry of the palette that `modulo` gives count 0.
    pub fn first_step(&self) -> u32 {
        (self.offset * self.gradient.steps.len() as f64).round() as u32
    }

    /// For `modulo` and `cyclic`, how far round the palette each count leads, in 2⁻⁶⁴ of a turn. It is
    /// rounded up, so that no whole step falls short.
    pub fn turns_a_count(&self) -> u64 {
        let counts_a_turn = if self.coloring == Coloring::Modulo {
            self.gradient.steps.len() as f64
        } else {
            CYCLE
        };
        let scaled = (self.density.rem_euclid(counts_a_turn) * 2_f64.powi(64)) as u128;
        scaled.div_ceil(counts_a_turn as u128) as u64
    }

    /// A close view spans fewer powers of two than the whole set, so each takes more of the palette.
    fn closeness(&self) -> f64 {
        self.tone.floor.max(0.0) / (self.tone.floor.max(0.0) + 12.0)
    }

    /// `smooth` measures a count by the logarithm of this times its rise above the floor.
    pub fn per_rise(&self) -> f64 {
        (1.0 + 2.0 * self.closeness()) / self.tone.spread
    }

    /// What a count's rank is worth in the measure of `balanced`. In a view that is all but flat, ranks
    /// would only show how the counts are rounded.
    pub fn rank_weight(&self) -> f64 {
        const FLAT: f64 = 0.01;
        let quantiles = &self.tone.quantiles;
        let rise = quantiles[QUANTILES - QUANTILES / 16] - quantiles[QUANTILES / 16];
        RANK_WEIGHT * self.balance * (rise / FLAT).min(1.0)
    }

    /// A statistic alone is noise wherever the set is dense. So it is added to the measure of `smooth`,
    /// which shows the large shapes, and goes a little more slowly there.
    fn turns_under_a_statistic(&self) -> f64 {
        0.1 + 0.1 * self.closeness()
    }

    /// Where in the palette a statistic's usual value is, that value, and the turns from its 0 to its 1.
    fn statistic_swing(&self) -> [f64; 3] {
        match self.coloring {
            Coloring::Trap => [-0.03, 0.0, 0.75],
            Coloring::Decomposition => [0.17, 0.5, 0.3],
            _ => [0.2, 0.5, 1.3],
        }
    }

    /// A statistic adds to the measure its difference from the first of these, times the second.
    pub fn statistic_share(&self) -> [f64; 2] {
        let [_, usual, turns] = self.statistic_swing();
        [usual, turns / self.turns_under_a_statistic()]
    }

    /// Where in the palette the colouring starts, and how many turns a unit of its measure takes.
    pub fn pace(&self) -> [f64; 2] {
        let smooth_turns = 0.125 + 0.125 * self.closeness();
        let (start, turns) = match self.coloring {
            Coloring::Balanced => (0.0, 0.14 + (smooth_turns - 0.14) * (1.0 - self.balance)),
            Coloring::Stripes | Coloring::Triangle | Coloring::Decomposition | Coloring::Trap => {
                (self.statistic_swing()[0], self.turns_under_a_statistic())
            }
            Coloring::Smooth => (0.0, smooth_turns),
            Coloring::Cyclic => (0.0, 1.0 / CYCLE),
            Coloring::Log => (0.0, 1.0 / libm::log((self.limit as f64) + 1.0)),
            Coloring::Distance => (self.gradient.lightest, -0.035),
            Coloring::Bands | Coloring::Modulo | Coloring::Histogram | Coloring::Binary => {
                (0.0, 1.0)
            }
        };
        [self.offset + start, self.density * turns]
    }

    /// Inlined, so that it takes on the instruction set of its caller.
    #[inline(always)]
    pub fn shade(&self, field: &Field) -> Vec<Linear> {
        let mut colors = vec![self.interior; field.len()];
        if let Some(ramp) = &self.ramp {
            let table = &self.gradient.table;
            for (index, color) in colors.iter_mut().enumerate() {
                if field.counts[index] != MEMBER {
                    *color = table[(ramp.phase(field, index, self.coloring)
                        >> (32 - table.len().ilog2())) as usize];
                }
            }
            return colors;
        }
        let by_count = |colors: &mut [Linear], color_of: &dyn Fn(u64) -> Linear| {
            for (index, color) in colors.iter_mut().enumerate() {
                if field.counts[index] != MEMBER {
                    *color = color_of(field.count(index));
                }
            }
        };
        let floor = self.tone.floor;
        let per_rise = self.per_rise();
        let log_rise = |count: f64| {
            let rise = ((count - floor) * per_rise) as f32;
            f64::from(quick_log2(1.0 + rise.abs()).copysign(rise))
        };
        match self.coloring {
            Coloring::Binary => by_count(&mut colors, &|_| WHITE),
            Coloring::Bands => by_count(&mut colors, &|count| {
                if (self.limit ^ count) & 1 == 0 {
                    BLACK
                } else {
                    WHITE
                }
            }),
            Coloring::Modulo => {
                let steps = &self.gradient.steps;
                let first = self.first_step() as usize;
                let turns_a_count = self.turns_a_count();
                by_count(&mut colors, &|count| {
                    let count = self
                        .ranges
                        .as_ref()
                        .map_or(count, |ranges| ranges.entry_of(count).into());
                    // Adding one makes up for a density such as 0.29, which `f64` holds a little too low.
                    let phase = ((turns_a_count.wrapping_mul(count) >> 32) as u32).wrapping_add(1);
                    let entry = ((u64::from(phase) * steps.len() as u64) >> 32) as usize + first;
                    steps[if entry < steps.len() {
                        entry
                    } else {
                        entry - steps.len()
                    }]
                });
            }
            Coloring::Log => self.look_up(field, &mut colors, |i, _| {
                libm::log(field.count(i).max(1) as f64)
            }),
            Coloring::Histogram => {
                let ranks = self.tone.ranks(field);
                self.look_up_with(field, &ranks, &mut colors, |_, _, rank| rank)
            }
            Coloring::Cyclic if field.epochs.is_empty() => {
                self.look_up(field, &mut colors, |_, count| count)
            }
            // A long count has more turns than `f64` can hold beside a fraction, so they are taken off.
            Coloring::Cyclic => self.look_up(field, &mut colors, |i, _| {
                let phase =
                    self.turns_a_count().wrapping_mul(field.count(i)) as f64 / 2_f64.powi(64);
                phase * CYCLE / self.density
                    + f64::from(field.fractions.get(i).copied().unwrap_or(0.0))
            }),
            Coloring::Smooth => self.look_up(
                field,
                &mut colors,
                #[inline(always)]
                |_, count| log_rise(count),
            ),
            Coloring::Balanced => {
                let (ranks, weight) = (self.tone.ranks(field), self.rank_weight());
                self.look_up_with(
                    field,
                    &ranks,
                    &mut colors,
                    #[inline(always)]
                    |_, count, rank| log_rise(count) + weight * rank,
                )
            }
            Coloring::Stripes | Coloring::Triangle | Coloring::Trap | Coloring::Decomposition => {
                let [usual, weight] = self.statistic_share();
                self.look_up_with(
                    field,
                    &field.measures,
                    &mut colors,
                    #[inline(always)]
                    |_, count, statistic| log_rise(count) + weight * (f64::from(statistic) - usual),
                )
            }
            Coloring::Distance => self.shade_by_distance(field, &mut colors),
        }
        if self.slope > 0.0 {
            self.light(field, &mut colors);
        }
        if let Some(measure) = self.cycle {
            self.shade_members(measure, field, &mut colors);
        }
        colors
    }

    /// Colours the escaped samples by their place in the palette. That follows `measure`, of a
    /// sample's index and its smooth count.
    #[inline(always)]
    fn look_up(&self, field: &Field, colors: &mut [Linear], measure: impl Fn(usize, f64) -> f64) {
        self.look_up_with(
            field,
            &[(); 0],
            colors,
            #[inline(always)]
            |index, count, ()| measure(index, count),
        );
    }

    /// The same, where `measure` also gets the sample's entry of `extras`. Unlike indexing, this vectorises.
    #[inline(always)]
    fn look_up_with<T: Copy + Default>(
        &self,
        field: &Field,
        extras: &[T],
        colors: &mut [Linear],
        measure: impl Fn(usize, f64, T) -> f64,
    ) {
        let no_extras = [T::default(); BLOCK];
        let table = &self.gradient.table;
        let [start, pace] = self.pace();
        for (block, (colors, counts)) in colors
            .chunks_mut(BLOCK)
            .zip(field.counts.chunks(BLOCK))
            .enumerate()
        {
            let mut places = [0_u32; BLOCK];
            let fractions = field
                .fractions
                .get(block * BLOCK..block * BLOCK + counts.len())
                .unwrap_or(&[0.0; BLOCK]);
            let epochs = field
                .epochs
                .get(block * BLOCK..block * BLOCK + counts.len())
                .unwrap_or(&[0; BLOCK]);
            let extras = extras
                .get(block * BLOCK..block * BLOCK + counts.len())
                .unwrap_or(&no_extras);
            let samples = counts.iter().zip(epochs).zip(fractions).zip(extras);
            for (i, (place, (((&count, &epoch), &fraction), &extra))) in
                places.iter_mut().zip(samples).enumerate()
            {
                let whole = f64::from(count) + f64::from(epoch) * EPOCH as f64;
                let turns = pace * measure(block * BLOCK + i, whole + f64::from(fraction), extra);
                // Adding 1.5 · 2^52 leaves the nearest whole number in the low bits.
                let entry = (turns + start) * table.len() as f64;
                *place = (entry + 1.5 / f64::EPSILON).to_bits() as u32;
            }
            for ((color, &count), &place) in colors.iter_mut().zip(counts).zip(&places) {
                *color = if count == MEMBER {
                    self.interior
                } else {
                    table[place as usize & (table.len() - 1)]
                };
            }
        }
    }

    /// The palette's lightest colours, inked with the interior's wherever the set is within a pixel.
    #[inline(always)]
    fn shade_by_distance(&self, field: &Field, colors: &mut [Linear]) {
        let length = |i: usize| {
            field.distances[i][0]
                .abs()
                .max(1e-12)
                .hypot(field.distances[i][1])
        };
        self.look_up(field, colors, |i, _| {
            quick_log2(1.0 + length(i) * DISTANCE_PACE / self.height).into()
        });
        for (i, color) in colors.iter_mut().enumerate() {
            *color = mix(self.interior, *color, (2.0 * length(i)).min(1.0));
        }
    }

    /// Lights the count as a surface that rises towards the set, from the upper left.
    #[inline(always)]
    fn light(&self, field: &Field, colors: &mut [Linear]) {
        for ((color, &[x, y]), &count) in colors.iter_mut().zip(&field.distances).zip(&field.counts)
        {
            let slope = if count == MEMBER { 0.0 } else { self.slope };
            let distance = (x * x + y * y).sqrt();
            // Far away the surface is flat, and within a pixel its direction is only noise.
            let steepness = 1.0 / (1.0 + distance * 25.0 / self.height);
            let light = slope * steepness * (0.8 * y - 0.6 * x) / (distance + 0.02);
            let shadow = (1.0 + 0.85 * light.min(0.0)).powi(2);
            let lit = color
                .map(|channel| (f32::from(channel) * shadow * (1.0 + 0.6 * light.max(0.0))) as u16);
            *color = mix(lit, WHITE, 0.3 * light.max(0.0).powi(3));
        }
    }
}

#[inline(always)]
pub(super) fn mix(from: Linear, to: Linear, share: f32) -> Linear {
    let channel = |i: usize| {
        (f32::from(from[i]) + (f32::from(to[i]) - f32::from(from[i])) * share + 0.5) as u16
    };
    [channel(0), channel(1), channel(2), 0]
}
