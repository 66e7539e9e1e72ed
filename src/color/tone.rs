//! What colourings need to know of the whole image. It is measured once, so pieces show no seams.

use crate::field::{Field, has_escaped};

const QUANTILES: usize = 1024;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tone {
    /// The lowest smooth count in view.
    pub floor: f64,
    /// A typical rise above the floor. It is taken from the lower half of the counts, which lie in
    /// smooth regions, so like the floor it changes steadily as the view moves.
    pub spread: f64,
    /// Smooth counts at even steps of rank.
    quantiles: Vec<f64>,
}

impl Default for Tone {
    fn default() -> Self {
        Self { floor: 1.0, spread: 3.0, quantiles: vec![1.0; QUANTILES + 1] }
    }
}

impl Tone {
    pub fn measure(field: &Field) -> Self {
        let mut counts: Vec<f64> =
            (0..field.len()).filter(|&i| has_escaped(field.counts[i])).map(|i| field.smooth(i)).collect();
        counts.sort_unstable_by(f64::total_cmp);
        let Some(&floor) = counts.first() else { return Self::default() };
        let lower_half = &counts[..counts.len().div_ceil(2)];
        let mean_rise = lower_half.iter().map(|count| count - floor).sum::<f64>() / lower_half.len() as f64;
        let quantiles = (0..=QUANTILES).map(|step| counts[step * (counts.len() - 1) / QUANTILES]).collect();
        Self { floor, spread: 1.0 + 2.0 * mean_rise, quantiles }
    }

    /// The share of the image with a lower count, ties counting half.
    pub(super) fn rank(&self, count: f64) -> f64 {
        let below = self.quantiles.partition_point(|&quantile| quantile < count);
        let steps = match (below.checked_sub(1), self.quantiles.get(below)) {
            (_, Some(&next)) if next == count => {
                (below + self.quantiles.partition_point(|&quantile| quantile <= count) - 1) as f64 / 2.0
            }
            (Some(last), Some(&next)) => last as f64 + (count - self.quantiles[last]) / (next - self.quantiles[last]),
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
        let tone = Tone::measure(&Field { counts: (0..=2000).map(|i| i * i).collect(), ..Field::default() });
        assert_eq!(tone.floor, 1.0);
        for (count, rank) in [(0.5, 0.0), (250_000.0, 0.25), (1e6, 0.5), (9e6, 1.0)] {
            assert!((tone.rank(count) - rank).abs() < 0.002);
        }
    }
}
