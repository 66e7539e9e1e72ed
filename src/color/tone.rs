//! What colourings need to know of the whole image. It is measured once, so pieces show no seams.

use crate::field::{Field, has_escaped};
use serde::{Deserialize, Deserializer, Serialize, de::Error};

pub(crate) const QUANTILES: usize = 1024;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tone {
    /// A mean of the lowest smooth counts. The very lowest would jump as a corner leaves the view.
    pub floor: f64,
    /// A typical rise above the floor. It is weighted to the low counts, which lie in smooth
    /// regions, so like the floor it changes steadily as the view moves.
    pub spread: f64,
    /// Smooth counts at even steps of rank.
    #[serde(deserialize_with = "all_quantiles")]
    pub quantiles: Vec<f64>,
}

fn all_quantiles<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<f64>, D::Error> {
    let quantiles = Vec::deserialize(source)?;
    let is_sound = quantiles.len() == QUANTILES + 1 && quantiles.is_sorted();
    is_sound.then_some(quantiles).ok_or(D::Error::custom(
        "the quantiles do not rise, or some are missing",
    ))
}

impl Default for Tone {
    fn default() -> Self {
        Self {
            floor: 1.0,
            spread: 3.0,
            quantiles: vec![1.0; QUANTILES + 1],
        }
    }
}

impl Tone {
    pub fn measure(field: &Field) -> Self {
        let mut counts: Vec<f64> = (0..field.len())
            .filter(|&i| has_escaped(field.counts[i]))
            .map(|i| field.smooth(i))
            .collect();
        counts.sort_unstable_by(f64::total_cmp);
        if counts.is_empty() {
            return Self::default();
        }
        // The weights fall to zero, so no count enters or leaves the mean suddenly.
        let mean_of_lowest = |share: f64| {
            let len = (counts.len() as f64 * share).ceil();
            let weighted = counts
                .iter()
                .zip(0..len as usize)
                .map(|(count, rank)| count * (len - rank as f64));
            weighted.sum::<f64>() / (len * (len + 1.0) / 2.0)
        };
        let floor = mean_of_lowest(0.03);
        let quantiles = (0..=QUANTILES)
            .map(|step| counts[step * (counts.len() - 1) / QUANTILES])
            .collect();
        Self {
            floor,
            spread: 1.0 + 2.0 * (mean_of_lowest(0.75) - floor).max(0.0),
            quantiles,
        }
    }

    /// A weighted mean.
    pub fn blend(parts: &[(f64, &Self)]) -> Self {
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let mean = |value: &dyn Fn(&Self) -> f64| {
            parts
                .iter()
                .map(|(weight, tone)| weight / total * value(tone))
                .sum()
        };
        let quantiles = (0..=QUANTILES)
            .map(|step| mean(&|tone| tone.quantiles[step]))
            .collect();
        Self {
            floor: mean(&|tone| tone.floor),
            spread: mean(&|tone| tone.spread),
            quantiles,
        }
    }

    /// The share of the image with a lower count, ties counting half.
    pub(super) fn rank(&self, count: f64) -> f64 {
        self.rank_past(
            self.quantiles.partition_point(|&quantile| quantile < count),
            count,
        )
    }

    /// [`Self::rank`] of every sample. Their searches take turns, so that none waits for its own reads.
    #[inline(always)]
    pub(super) fn ranks(&self, field: &Field) -> Vec<f64> {
        const TOGETHER: usize = 16;
        let mut ranks: Vec<f64> = (0..field.len()).map(|i| field.smooth(i)).collect();
        ranks.resize(field.len().next_multiple_of(TOGETHER), 0.0);
        let quantiles = &self.quantiles[..=QUANTILES];
        for counts in ranks.as_chunks_mut::<TOGETHER>().0 {
            let mut below = [0; TOGETHER];
            for halving in (0..QUANTILES.ilog2()).rev() {
                for (below, count) in below.iter_mut().zip(&*counts) {
                    *below +=
                        usize::from(quantiles[(*below + (1 << halving)) % QUANTILES] < *count)
                            << halving;
                }
            }
            for (below, count) in below.into_iter().zip(counts) {
                let passed = usize::from(quantiles[below] < *count)
                    + usize::from(quantiles[QUANTILES] < *count);
                *count = self.rank_past(below + passed, *count);
            }
        }
        ranks
    }

    /// The rank of a count that has this many quantiles below it.
    #[inline(always)]
    fn rank_past(&self, below: usize, count: f64) -> f64 {
        let steps = match (below.checked_sub(1), self.quantiles.get(below)) {
            (_, Some(&next)) if next == count => {
                (below
                    + self
                        .quantiles
                        .partition_point(|&quantile| quantile <= count)
                    - 1) as f64
                    / 2.0
            }
            (Some(last), Some(&next)) => {
                last as f64 + (count - self.quantiles[last]) / (next - self.quantiles[last])
            }
            (Some(last), None) => last as f64,
            (None, _) => 0.0,
        };
        steps / QUANTILES as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_even_however_the_counts_bunch() {
        let tone = Tone::measure(&Field {
            counts: (0..=2000).map(|i| i * i).collect(),
            ..Field::default()
        });
        for (count, rank) in [(0.5, 0.0), (250_000.0, 0.25), (1e6, 0.5), (9e6, 1.0)] {
            assert!((tone.rank(count) - rank).abs() < 0.002);
        }
    }

    /// Colours once jumped in a zoom when the last pixel of a low region left the view.
    #[test]
    fn one_low_sample_barely_moves_the_tone() {
        let [with, without] = [100, 200].map(|first| {
            Tone::measure(&Field {
                counts: [first]
                    .into_iter()
                    .chain((0..4000).map(|i| 200 + i / 20))
                    .collect(),
                ..Field::default()
            })
        });
        assert!(
            (with.floor - without.floor).abs() < 2.0
                && (with.spread / without.spread - 1.0).abs() < 0.04
        );
    }

    #[test]
    fn ranks_together_are_those_of_one_at_a_time() {
        let field_of = |counts: Vec<u32>| Field {
            counts,
            ..Field::default()
        };
        let tone = Tone::measure(&field_of((0..5000).map(|i| 10 + i * i / 9000).collect()));
        let field = field_of((1..3000).collect());
        let alone: Vec<f64> = field
            .counts
            .iter()
            .map(|&count| tone.rank(count.into()))
            .collect();
        assert_eq!(tone.ranks(&field)[..alone.len()], alone);
    }
}
