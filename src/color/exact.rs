//! Continuous colourings in integers, so that `--precision integer` has the same colours on every device.
//!
//! A sample's *position* is its smooth count in 2⁻¹⁶ of a step. A *ramp* of knots turns that into the
//! colouring's measure, along straight lines between them. The host lays the knots, and from there on no
//! float is rounded. `shaders/colorings.wgsl` does the same.

use super::{Shading, tone::QUANTILES};
use crate::{field::Field, number::exp2i, scene::Coloring};

/// Added to smooth counts and to measures, so that neither is ever negative.
pub(crate) const BIAS: u32 = 64;
const POSITION_PLACES: i64 = 16;
const MEASURE_PLACES: i64 = 24;
/// A straight line between knots is then within 0.0004 of a logarithm.
const KNOTS_AN_OCTAVE: i32 = 16;
/// No count has more bits.
const OCTAVES: i32 = 33;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Knot {
    pub position: u64,
    pub measure: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Ramp {
    /// By rising position, the first at zero. Without any, the position itself is the measure.
    pub knots: Vec<Knot>,
    /// The turns round the palette for each unit of the measure, in 2⁻⁶⁴ of a turn.
    pub turns: u64,
    /// Where measure zero is, in 2⁻³² of a turn.
    pub start: u32,
}

/// `turns` less its whole ones, in units of 2^−`places`.
fn share_of_turn(turns: f64, places: i64) -> u64 {
    (turns.rem_euclid(1.0) * exp2i(places)) as u64
}

impl Ramp {
    /// `None` for a colouring that needs only whole counts.
    pub(super) fn of(shading: &Shading) -> Option<Self> {
        let octaves = |from: i32| {
            (from * KNOTS_AN_OCTAVE..=OCTAVES * KNOTS_AN_OCTAVE)
                .map(|step| f64::from(step) / f64::from(KNOTS_AN_OCTAVE))
        };
        let tone = &shading.tone;
        let logarithm = || {
            let rise = |measure: f64| {
                (libm::exp2(measure.abs()) - 1.0).copysign(measure) / shading.per_rise()
            };
            octaves(-OCTAVES).map(move |measure| [tone.floor + rise(measure), measure])
        };
        // Each is a smooth count and its measure.
        let points: Vec<[f64; 2]> = match shading.coloring {
            Coloring::Cyclic => Vec::new(),
            Coloring::Smooth => logarithm().collect(),
            Coloring::Balanced => {
                let mut counts: Vec<f64> = logarithm().map(|[count, _]| count).collect();
                counts.extend(&tone.quantiles);
                counts.sort_by(f64::total_cmp);
                let measure = |count: f64| {
                    let rise = (count - tone.floor) * shading.per_rise();
                    libm::log2(1.0 + rise.abs()).copysign(rise)
                        + shading.rank_weight() * tone.rank(count)
                };
                counts
                    .into_iter()
                    .map(|count| [count, measure(count)])
                    .collect()
            }
            Coloring::Log => octaves(0)
                .map(|octave| [libm::exp2(octave), octave * std::f64::consts::LN_2])
                .collect(),
            Coloring::Histogram => (0..)
                .zip(&tone.quantiles)
                .map(|(step, &count)| [count, f64::from(step) / QUANTILES as f64])
                .collect(),
            Coloring::Bands
            | Coloring::Modulo
            | Coloring::Binary
            | Coloring::Distance
            | Coloring::Stripes
            | Coloring::Triangle
            | Coloring::Trap
            | Coloring::Decomposition => {
                return None;
            }
        };
        let biased =
            |value: f64, places: i64| ((value + f64::from(BIAS)) * exp2i(places)).round() as u64;
        let knot = |&[count, measure]: &[f64; 2]| Knot {
            position: biased(count, POSITION_PLACES),
            measure: biased(measure, MEASURE_PLACES) as u32,
        };
        let mut knots: Vec<Knot> = points.iter().map(knot).collect();
        knots.splice(
            ..0,
            knots.first().map(|&first| Knot {
                position: 0,
                ..first
            }),
        );

        let [start, pace] = shading.pace();
        let places = if knots.is_empty() {
            POSITION_PLACES
        } else {
            MEASURE_PLACES
        };
        // Half an entry of the palette makes the last shift round.
        let start = start - pace * f64::from(BIAS) + 0.5 / shading.gradient().table.len() as f64;
        Some(Self {
            knots,
            turns: share_of_turn(pace * exp2i(-places), 64),
            start: share_of_turn(start, 32) as u32,
        })
    }

    #[inline]
    fn measure(&self, position: u64) -> u64 {
        let after = self.knots.partition_point(|knot| knot.position <= position);
        match (
            after.checked_sub(1).map(|index| self.knots[index]),
            self.knots.get(after),
        ) {
            (Some(from), Some(to)) => {
                let span = to.position - from.position;
                let shift = span.ilog2().saturating_sub(15);
                let share = (((position - from.position) >> shift) << 15) / (span >> shift);
                u64::from(from.measure) + ((share * u64::from(to.measure - from.measure)) >> 15)
            }
            (Some(last), None) => last.measure.into(),
            (None, _) => position,
        }
    }

    /// How far round the palette a sample is, in 2⁻³² of a turn. `log` takes no notice of fractions.
    #[inline]
    pub(super) fn phase(&self, field: &Field, index: usize, coloring: Coloring) -> u32 {
        let fraction = field
            .fractions
            .get(index)
            .filter(|_| coloring != Coloring::Log)
            .map_or(0.0, |&fraction| f64::from(fraction));
        let position =
            (field.count(index) as f64 + f64::from(BIAS) + fraction) * exp2i(POSITION_PLACES);
        ((self.measure(position as u64).wrapping_mul(self.turns) >> 32) as u32)
            .wrapping_add(self.start)
    }
}
