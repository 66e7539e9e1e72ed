//! Finds runs of bytes that have come before, in a block of at most 64 KiB.

pub(super) const LONGEST: u16 = 258;
const FARTHEST: usize = 1 << 15;
const PIXEL: usize = 3;
/// About what a match costs, besides the binary digits of its distance.
const MATCH_BITS: u32 = 2;

#[derive(Debug, Clone, Copy)]
pub(super) struct Match {
    pub at: u16,
    pub length: u16,
    pub distance: u16,
}

#[inline]
fn word(block: &[u8], at: usize) -> u64 {
    block[at..]
        .first_chunk()
        .map_or(0, |&bytes| u64::from_le_bytes(bytes))
}

/// Where each of `N` kinds of word was last seen.
struct Latest<const N: usize>([u16; N]);

impl<const N: usize> Latest<N> {
    /// Notes that `word` is here, and gives a place where it may have been before.
    #[inline]
    fn replace(&mut self, word: u64, at: usize) -> usize {
        let kind = word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - N.ilog2());
        std::mem::replace(&mut self.0[kind as usize], at as u16).into()
    }
}

/// How many bytes agree, going on from both places. None do if `earlier` is out of reach.
#[inline]
fn agreeing(block: &[u8], earlier: usize, at: usize) -> usize {
    let is_in_reach = (1..=FARTHEST).contains(&(at - earlier));
    let most = if is_in_reach {
        (block.len() - at).min(LONGEST.into())
    } else {
        0
    };
    let mut length = 0;
    while length + 8 <= most {
        let difference = word(block, earlier + length) ^ word(block, at + length);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
    length
        + (length..most)
            .take_while(|i| block[earlier + i] == block[at + i])
            .count()
}

/// Matches of eight bytes or more, looked for once a pixel.
pub(super) fn long_matches(block: &[u8]) -> Vec<Match> {
    let mut matches = Vec::with_capacity(block.len() / 8);
    let mut latest = Latest([0; 1 << 12]);
    let mut at = 0;
    let mut done = 0;
    while at + 16 <= block.len() {
        let here = word(block, at);
        let earlier = latest.replace(here, at);
        let mut length = if word(block, earlier) == here {
            agreeing(block, earlier, at)
        } else {
            0
        };
        if length == 0 {
            at += PIXEL;
            continue;
        }
        let mut distance = at - earlier;
        // A flat colour is a run of zeros, and its distance of one is the cheapest to write.
        if here == 0 {
            let start = at + usize::from(block[at - 1] != 0);
            let run = agreeing(block, start - 1, start);
            if run + 4 >= length {
                at = start;
                length = run;
                distance = 1;
            }
        }
        while at > done.max(distance)
            && length < LONGEST.into()
            && block[at - 1] == block[at - 1 - distance]
        {
            at -= 1;
            length += 1;
        }
        matches.push(Match {
            at: at as u16,
            length: length as u16,
            distance: distance as u16,
        });
        done = at + length;
        at = done;
    }
    matches
}

/// The bits that a match saves, where each byte would take `byte_bits`. Long ones count as 16 bytes.
#[inline]
fn saving(bytes: &[u8], distance: usize, byte_bits: &[u8]) -> u32 {
    let bits: u32 = bytes
        .iter()
        .take(16)
        .map(|&byte| u32::from(byte_bits[usize::from(byte)]))
        .sum();
    bits.saturating_sub(MATCH_BITS + (distance | 1).ilog2())
}

/// Matches of any length that are cheaper than their bytes, looked for at every byte.
pub(super) fn all_matches(block: &[u8], byte_bits: &[u8]) -> Vec<Match> {
    let mut matches = Vec::with_capacity(block.len() / 4);
    let mut latest: [Box<Latest<{ 1 << 15 }>>; 3] =
        std::array::from_fn(|_| Box::new(Latest([0; 1 << 15])));
    // The last places of the same three, six and eight bytes.
    let mut note = |at: usize| {
        let here = word(block, at);
        [
            latest[0].replace(here << 40, at),
            latest[1].replace(here << 16, at),
            latest[2].replace(here, at),
        ]
    };
    let mut at = 0;
    while at + 8 <= block.len() {
        let [nearest, others @ ..] =
            note(at).map(|earlier| (agreeing(block, earlier, at), at - earlier));
        let (length, distance) = others.into_iter().fold(nearest, |best, other| {
            if other.0 >= best.0 + PIXEL {
                other
            } else {
                best
            }
        });
        if length < PIXEL || saving(&block[at..at + length], distance, byte_bits) == 0 {
            at += 1;
            continue;
        }
        matches.push(Match {
            at: at as u16,
            length: length as u16,
            distance: distance as u16,
        });
        (at + 1..at + length)
            .rev()
            .take(2 * PIXEL)
            .rev()
            .for_each(|passed| _ = note(passed));
        at += length;
    }
    matches
}

/// Whether a sample of `pixels` shows that matches of single pixels pay. They are cheaper than three
/// bytes only where the channels say much the same, as in greys or among few colours.
pub(super) fn short_matches_pay(pixels: &[[u8; PIXEL]], byte_bits: &[u8]) -> bool {
    let mut latest = Latest([0; 1 << 12]);
    let mut total = 1;
    let mut saved = 0;
    for (index, pixel @ &[r, g, b]) in pixels.iter().enumerate() {
        let earlier = latest.replace(u32::from_le_bytes([r, g, b, 0]).into(), index);
        let bits: u32 = pixel
            .iter()
            .map(|&byte| u32::from(byte_bits[usize::from(byte)]))
            .sum();
        let match_bits = MATCH_BITS + ((PIXEL * (index - earlier)) | 1).ilog2() + 3;
        total += bits;
        saved += u32::from(pixels[earlier] == *pixel) * bits.saturating_sub(match_bits);
    }
    // Costly pixels are rare ones, and a sample holds few of their repeats.
    let is_costly = total as usize > 16 * pixels.len();
    f64::from(saved) / f64::from(total) > if is_costly { 0.03 } else { 0.2 }
}
