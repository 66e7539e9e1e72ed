//! Which entry of its palette Fractint gives a count: plainly, by `ranges`, or by `logmap`.
//!
//! Counts here are Fractint's. They are `uncounted` lower than ours, and never below 1.

use super::{Entry, numbers, palette::PALETTE_LENGTH};
use crate::{
    error::{Error, Result, bad_input, quoted},
    formats::{Opened, read::text::number},
    scene::{Coloring, CountRange, Palette, Ranges, Rgb},
};

/// Fractint's tables end at this count, and higher counts have its colour.
const LONGEST_TABLE: u32 = 32_767;
/// Stands for every release since the last change to the logarithmic maps.
const NEWEST_RELEASE: u32 = 2004;

pub(super) fn read(
    entry: &Entry,
    mut colors: Vec<Rgb>,
    uncounted: u32,
    opened: &mut Opened,
) -> Result<()> {
    let limit = opened
        .scene
        .iterations
        .and_then(|limit| limit.try_into().ok())
        .unwrap_or(u32::MAX);
    let ranges = match (entry.get("ranges"), logmap(entry, limit, opened)?) {
        (Some((line, value)), _) => Some(listed_ranges(line, value, limit.min(LONGEST_TABLE - 1))?),
        (None, Some(logmap)) => Some(logmap.ranges()),
        (None, None) => None,
    };
    let look = &mut opened.scene.look;
    let inside = entry
        .get("inside")
        .map_or(Ok(1.0), |(line, value)| number(line, "inside", value));
    let inside = inside
        .ok()
        .and_then(|index| colors.get(index as usize).copied());
    look.interior = crate::scene::Interior::Flat(inside.unwrap_or_default());
    look.coloring = Some(Coloring::Modulo);
    match ranges {
        Some(ranges) => {
            look.ranges = Some(in_our_counts(&ranges, uncounted).map_err(Error::Input)?)
        }
        None => {
            // Plain counts go round the palette without its first entry.
            colors.remove(0);
            colors.rotate_right(uncounted as usize + 1);
        }
    }
    look.palette = Palette::from_colors(colors).map_err(Error::Input)?;
    Ok(())
}

/// Fractint's first range begins at its count 0, which no pixel has, and its ranges may be empty.
fn in_our_counts(ranges: &[CountRange], uncounted: u32) -> Result<Ranges, String> {
    let mut ours: Vec<CountRange> = Vec::new();
    let mut first = 0_u32;
    for &range in ranges {
        let mut push = |last: u32, entry: u32, stripe: u32| {
            let last = last.min(range.last);
            let shifted = last.saturating_add(uncounted);
            if last >= first.max(1) && ours.last().is_none_or(|previous| previous.last < shifted) {
                ours.push(CountRange {
                    last: shifted,
                    entry,
                    stripe,
                });
            }
        };
        if range.stripe > 0 && first <= 1 {
            // Several of our counts are its count 1, so the first two stripes are spelt out.
            push(first + range.stripe - 1, range.entry, 0);
            push(first + 2 * range.stripe - 1, range.entry + 1, 0);
        }
        push(range.last, range.entry, range.stripe);
        first = first.max(range.last.saturating_add(1));
    }
    Ranges::new(ours)
}

/// Each number ends a range. A negative one makes the next range stripes of that width.
fn listed_ranges(line: usize, value: &str, highest: u32) -> Result<Vec<CountRange>> {
    let refusal = || {
        bad_input!(
            "line {line}: ranges: {} is not a list of rising counts",
            quoted(value)
        )
    };
    let mut ranges: Vec<CountRange> = Vec::new();
    let mut stripe = 0;
    for text in value.split('/').take(2 * PALETTE_LENGTH) {
        let count: i32 = text.parse().map_err(|_| refusal())?;
        if count < 0 {
            stripe = count.unsigned_abs().min(LONGEST_TABLE);
            continue;
        }
        let entry = ranges.last().map_or(0, |previous| previous.next_entry());
        ranges.push(CountRange {
            last: count.unsigned_abs().min(highest),
            entry,
            stripe: std::mem::take(&mut stripe),
        });
    }
    let is_sound = stripe == 0 && ranges.is_sorted_by_key(|range| range.last);
    ranges
        .last_mut()
        .filter(|_| is_sound)
        .ok_or_else(refusal)?
        .last = highest;
    Ok(ranges)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Curve {
    Logarithm,
    /// The first logarithmic map, which leaves entries out among the low counts.
    Old,
    Root,
}

/// A curve from counts to entries, which reaches the last entry at `highest`.
struct Logmap {
    curve: Curve,
    /// Counts up to this all have entry 1.
    floor: u32,
    highest: u32,
    /// The release whose arithmetic the entry asks for.
    release: u32,
}

fn logmap(entry: &Entry, limit: u32, opened: &mut Opened) -> Result<Option<Logmap>> {
    let first_letter = |value: &str| {
        value
            .chars()
            .next()
            .map(|letter| letter.to_ascii_lowercase())
    };
    let Some((line, value)) = entry.get("logmap") else {
        return Ok(None);
    };
    let flag = match first_letter(value) {
        Some('y') => 1,
        Some('n') => 0,
        Some('o') => -1,
        _ => number(line, "logmap", value)? as i32,
    };
    let (curve, floor) = match flag {
        0 => return Ok(None),
        1 => (Curve::Logarithm, 0),
        -1 => (Curve::Old, 0),
        2.. => (Curve::Logarithm, flag.unsigned_abs()),
        _ => (Curve::Root, flag.unsigned_abs()),
    };
    let mut release = release(entry)?;
    let mut highest = if release <= 1920 {
        limit.min(LONGEST_TABLE)
    } else {
        limit
    };
    match entry
        .get("logmode")
        .map(|(line, mode)| (line, first_letter(mode)))
    {
        Some((_, Some('f'))) => (release, highest) = (release.max(1921), limit),
        Some((_, Some('t'))) if limit <= LONGEST_TABLE => highest = LONGEST_TABLE,
        Some((line, Some('a'))) => {
            opened.warnings.push(format!(
                "line {line}: logmode=auto is not supported, so the colours may differ"
            ));
        }
        _ => {}
    }
    Ok(Some(Logmap {
        curve,
        floor: floor.min(highest - 1),
        highest,
        release,
    }))
}

/// `reset=1960` is Fractint 19.6, a bare `reset` is 17.3, and small numbers are its successor's.
fn release(entry: &Entry) -> Result<u32> {
    let Some((line, value)) = entry.get("reset") else {
        let is_bare = entry
            .words
            .iter()
            .any(|(_, word)| word.eq_ignore_ascii_case("reset"));
        return Ok(if is_bare { 1730 } else { NEWEST_RELEASE });
    };
    Ok(match &numbers(line, "reset", value)?[..] {
        [only] if only.is_zero() => 1730,
        [only] if only.to_f64() > 101.0 => only.to_f64() as u32,
        _ => NEWEST_RELEASE,
    })
}

impl Logmap {
    const LAST_ENTRY: u32 = PALETTE_LENGTH as u32 - 1;

    /// The entries that the curve spreads over.
    fn entries(&self) -> u32 {
        Self::LAST_ENTRY - u32::from(self.floor > 0 || self.curve == Curve::Root)
    }

    fn ranges(&self) -> Vec<CountRange> {
        // In the early releases, each count rises by at most one entry until it has caught up with the curve.
        let closes_gaps = self.release <= 1920 && self.curve != Curve::Old;
        let mut ranges: Vec<CountRange> = Vec::new();
        for entry in 1..=Self::LAST_ENTRY {
            let last = match entry {
                Self::LAST_ENTRY => self.highest,
                _ if self.release <= 1920 => self.last_count_before_19_3(entry).min(self.highest),
                _ => self.last_count(entry),
            };
            while let (reached, previous_entry) = ranges
                .last()
                .map_or((0, 0), |range| (range.last, range.entry))
                && reached < last
            {
                let (last, entry) = if closes_gaps && previous_entry + 1 < entry {
                    (reached + 1, previous_entry + 1)
                } else {
                    (last, entry)
                };
                ranges.push(CountRange {
                    last,
                    entry,
                    stripe: 0,
                });
            }
        }
        ranges
    }

    /// The highest count whose entry is at most `entry`, by bisection.
    fn last_count(&self, entry: u32) -> u32 {
        let mut low = 0;
        let mut high = self.highest;
        while low < high {
            let middle = high - (high - low) / 2;
            if self.entry_of(middle) <= entry {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        low
    }

    /// Low counts take one entry each, until the curve catches up with them.
    fn entry_of(&self, count: u32) -> u32 {
        let rise = count.saturating_sub(self.floor);
        let shape = if self.curve == Curve::Root {
            libm::sqrt
        } else {
            libm::log
        };
        let scale = f64::from(self.entries()) / shape((self.highest - self.floor).into());
        let curved = ((scale * shape(rise.into())) as u32).saturating_add(1);
        match self.curve {
            Curve::Logarithm if rise <= 1 => 1,
            Curve::Logarithm if f64::from(rise) / shape(rise.into()) <= scale => {
                rise + u32::from(self.floor > 0 && self.release < 2002)
            }
            Curve::Root if rise <= (scale * scale) as u32 => rise + 1,
            _ => curved,
        }
    }

    /// These releases inverted the curve, in `f32` with logarithms of 16 binary places.
    fn last_count_before_19_3(&self, entry: u32) -> u32 {
        if entry == 1 && self.floor > 0 {
            return self.floor;
        }
        let cut = |value: f64| ((value * 65_536.0).trunc() / 65_536.0) as f32;
        let exp = |value: f32| libm::exp(cut(value.into()).into()) as f32;
        let log_span = cut(libm::log((self.highest - self.floor).into()));
        let along = |end: f32| entry as f32 * (end / self.entries() as f32);
        let rise = if self.curve == Curve::Root {
            along(exp(log_span / 2.0)).powi(2)
        } else {
            exp(along(log_span))
        };
        rise as u32 + self.floor
    }
}
