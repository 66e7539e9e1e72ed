//! Counts past 32 bits.
//!
//! Ordinary jobs keep a count in one `u32`. A job with a *long* limit adds a second list, of *epochs*:
//! its counts are epoch · [`EPOCH`] + a part from 1 to [`EPOCH`]. That part is never [`MEMBER`] or
//! [`UNDECIDED`], so code that only asks whether a point escaped needs no epochs.

use super::{MEMBER, UNDECIDED};

pub(crate) const EPOCH: u64 = 1 << 31;
/// [`MEMBER`] among whole counts.
pub(crate) const LONG_MEMBER: u64 = MEMBER as u64;

/// The part and the epoch of an escaped point's count.
#[inline]
pub(crate) fn split_count(count: u64) -> (u32, u32) {
    let epoch = (count - 1) / EPOCH;
    ((count - epoch * EPOCH) as u32, epoch as u32)
}

/// The count at `index`, which is zero if the point did not escape. `epochs` may be empty.
#[inline]
pub(crate) fn whole_count(counts: &[u32], epochs: &[u32], index: usize) -> u64 {
    match counts[index] {
        MEMBER | UNDECIDED => LONG_MEMBER,
        part => u64::from(part) + u64::from(epochs.get(index).copied().unwrap_or(0)) * EPOCH,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{Field, has_escaped};

    #[test]
    fn no_count_splits_into_a_part_with_another_meaning() {
        for count in [1, EPOCH, EPOCH + 1, (1 << 32) - 1, 1 << 32, 10_u64.pow(15)] {
            let (part, epoch) = split_count(count);
            assert!(has_escaped(part));
            assert_eq!(whole_count(&[part], &[epoch], 0), count);
        }
    }

    #[test]
    fn fields_with_and_without_epochs_mix() {
        let field = |counts: &[u32], epochs: &[u32]| Field {
            counts: counts.to_vec(),
            epochs: epochs.to_vec(),
            ..Field::default()
        };
        let mut mixed = field(&[4_000_000_000], &[]);
        mixed.append(&field(&[5, 6], &[2, 2]));
        mixed.append(&field(&[7], &[]));
        mixed.scatter(&[2], &field(&[8], &[]));
        assert_eq!(mixed.whole_counts(), [4_000_000_000, (1 << 32) + 5, 8, 7]);

        let mut short = field(&[1, 2], &[]);
        short.scatter(&[1], &field(&[3], &[2]));
        assert_eq!(short.whole_counts(), [1, (1 << 32) + 3]);
    }
}
