//! Ranges of counts that share an entry of the palette.

use crate::{error::quoted, number::notation};
use std::{fmt, str::FromStr};

const MOST_RANGES: usize = 4096;

/// The counts after the previous range's, up to `last`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct CountRange {
    pub last: u32,
    pub entry: u32,
    /// Stripes of this many counts take `entry` and the next in turn. Zero for none.
    pub stripe: u32,
}

impl CountRange {
    /// The entry that the next range takes unless it names one.
    pub fn next_entry(self) -> u32 {
        self.entry + 1 + u32::from(self.stripe > 0)
    }
}

/// At least one range, in rising order. As text, each is `LAST[:ENTRY][/STRIPE]`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Ranges(Vec<CountRange>);

impl Ranges {
    pub fn new(ranges: Vec<CountRange>) -> Result<Self, String> {
        let is_rising = ranges.is_sorted_by(|a, b| a.last < b.last)
            && ranges.first().is_some_and(|first| first.last > 0);
        if is_rising && ranges.len() <= MOST_RANGES {
            Ok(Self(ranges))
        } else {
            Err(format!("give 1 to {MOST_RANGES} counts that rise from 1"))
        }
    }

    pub fn list(&self) -> &[CountRange] {
        &self.0
    }

    /// Counts past the last range have the entry of its last count.
    pub fn entry_of(&self, count: u64) -> u32 {
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        let index = self
            .0
            .partition_point(|range| range.last < count)
            .min(self.0.len() - 1);
        let range = self.0[index];
        let first = index
            .checked_sub(1)
            .map_or(0, |previous| self.0[previous].last)
            + 1;
        let stripes_passed = (count.clamp(first, range.last) - first).checked_div(range.stripe);
        range.entry + stripes_passed.unwrap_or(0) % 2
    }
}

impl FromStr for Ranges {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str, most: f64| {
            let value = notation::whole_number(text).ok()?.to_f64();
            (0.0..=most).contains(&value).then_some(value as u32)
        };
        let mut ranges: Vec<CountRange> = Vec::new();
        for item in text.split(',').take(MOST_RANGES + 1) {
            let read = || {
                let (rest, stripe) = item.split_once('/').unwrap_or((item, "0"));
                let (last, entry) = match rest.split_once(':') {
                    Some((last, entry)) => (last, number(entry, 1e6)?),
                    None => (
                        rest,
                        ranges.last().map_or(0, |previous| previous.next_entry()),
                    ),
                };
                let most = u32::MAX.into();
                Some(CountRange {
                    last: number(last, most)?,
                    entry,
                    stripe: number(stripe, most)?,
                })
            };
            let range = read().ok_or_else(|| {
                format!(
                    "{} is not a range such as 100, 100:7 or 100/5",
                    quoted(item)
                )
            })?;
            ranges.push(range);
        }
        Self::new(ranges)
    }
}

impl fmt::Display for Ranges {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut usual_entry = 0;
        for (index, range) in self.0.iter().enumerate() {
            write!(out, "{}{}", if index > 0 { "," } else { "" }, range.last)?;
            if range.entry != usual_entry {
                write!(out, ":{}", range.entry)?;
            }
            if range.stripe > 0 {
                write!(out, "/{}", range.stripe)?;
            }
            usual_entry = range.next_entry();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_take_their_ranges_entry() {
        let ranges: Ranges = "2,7/2,8,10:40".parse().unwrap();
        let entries: Vec<u32> = (1..=12).map(|count| ranges.entry_of(count)).collect();
        assert_eq!(entries, [0, 0, 1, 1, 2, 2, 1, 3, 40, 40, 40, 40]);
        assert_eq!(ranges.to_string(), "2,7/2,8,10:40");
        for text in ["", "0", "5,5", "5:", "5/-1", "1.5"] {
            assert!(text.parse::<Ranges>().is_err(), "{text}");
        }
    }
}
