//! Huffman codes, and the bits that they are written to.

/// The order in which a header lists the code of the code lengths.
const HEADER_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];
const LONGEST_HEADER_CODE: u8 = 7;
const DYNAMIC_BLOCK: u32 = 0b100;

/// Bits, lowest first. At most 56 may be pushed between two flushes.
pub(super) struct Bits<'a> {
    /// Has eight bytes to spare.
    out: &'a mut [u8],
    written: usize,
    waiting: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    pub fn new(out: &'a mut [u8]) -> Self {
        Self {
            out,
            written: 0,
            waiting: 0,
            count: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, value: u32, count: u32) {
        self.waiting |= u64::from(value) << self.count;
        self.count += count;
    }

    #[inline]
    pub fn flush(&mut self) {
        self.out[self.written..self.written + 8].copy_from_slice(&self.waiting.to_le_bytes());
        self.written += self.count as usize / 8;
        self.waiting >>= self.count & !7;
        self.count %= 8;
    }

    /// An empty stored block is deflate's way to end on a byte. Gives the bytes written.
    pub fn finish_with_empty_block(mut self) -> usize {
        self.push(0, 3);
        self.count = self.count.next_multiple_of(8);
        self.flush();
        self.push(0xffff_0000, 32);
        self.flush();
        self.written
    }
}

/// A canonical code for `N` symbols.
pub(super) struct Code<const N: usize> {
    words: [u16; N],
    lengths: [u8; N],
}

impl<const N: usize> Code<N> {
    pub fn new(counts: &[u32; N], longest: u8) -> Self {
        // Decoders want at least two symbols in a code.
        let mut used: Vec<(u32, usize)> = counts
            .iter()
            .copied()
            .zip(0..)
            .filter(|&(count, symbol)| count > 0 || symbol < 2)
            .collect();
        used.sort_unstable();
        let mut lengths = [0; N];
        // Raising the lowest counts flattens the tree, until it is shallow enough.
        for least in (0..32).map(|power| 1 << power) {
            let depths = leaf_depths(
                &used
                    .iter()
                    .map(|&(count, _)| count.max(least))
                    .collect::<Vec<_>>(),
            );
            if depths.iter().all(|&depth| depth <= longest) {
                used.iter()
                    .zip(depths)
                    .for_each(|(&(_, symbol), depth)| lengths[symbol] = depth);
                break;
            }
        }

        let mut next_word = [0_u32; 17];
        lengths
            .iter()
            .filter(|&&length| length > 0)
            .for_each(|&length| next_word[usize::from(length) + 1] += 1);
        for length in 2..next_word.len() {
            next_word[length] = (next_word[length] + next_word[length - 1]) << 1;
        }
        let words = lengths.map(|length| {
            let word = next_word[usize::from(length)];
            next_word[usize::from(length)] += 1;
            ((word << (16 - length)) as u16).reverse_bits()
        });
        Self { words, lengths }
    }

    pub fn lengths(&self) -> &[u8] {
        &self.lengths
    }

    #[inline]
    pub fn push(&self, symbol: usize, bits: &mut Bits<'_>) {
        bits.push(self.words[symbol].into(), self.lengths[symbol].into());
    }
}

/// Huffman's tree for at least two rising weights. Joined nodes rise too, so two queues do for a heap.
fn leaf_depths(leaves: &[u32]) -> Vec<u8> {
    let nodes = 2 * leaves.len() - 1;
    let mut weights = leaves.to_vec();
    let mut parents = vec![0; nodes];
    let mut next_leaf = 0;
    let mut next_joined = leaves.len();
    for node in leaves.len()..nodes {
        let mut weight = 0;
        for _ in 0..2 {
            let takes_leaf = next_leaf < leaves.len()
                && (next_joined == node || weights[next_leaf] <= weights[next_joined]);
            let child = if takes_leaf {
                &mut next_leaf
            } else {
                &mut next_joined
            };
            weight += weights[*child];
            parents[*child] = node;
            *child += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0; nodes];
    for node in (0..nodes - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves.len());
    depths
}

/// Opens a block that has these code lengths.
pub(super) fn write_header(main: &[u8], distances: &[u8], bits: &mut Bits<'_>) {
    // Each item is a symbol, with the value and the width of its extra bits.
    let mut items: Vec<(usize, u32, u32)> = Vec::new();
    for run in [main, distances].concat().chunk_by(|a, b| a == b) {
        let length = usize::from(run[0]);
        let mut left = run.len() as u32;
        while left > 0 {
            let is_repeat = left < run.len() as u32;
            let (item, taken) = match (length, left) {
                (0, 11..) => ((18, left.min(138) - 11, 7), left.min(138)),
                (0, 3..) => ((17, left - 3, 3), left),
                (1.., 3..) if is_repeat => ((16, left.min(6) - 3, 2), left.min(6)),
                _ => ((length, 0, 0), 1),
            };
            items.push(item);
            left -= taken;
        }
    }
    let mut counts = [0; HEADER_ORDER.len()];
    items.iter().for_each(|&(symbol, ..)| counts[symbol] += 1);
    let code = Code::new(&counts, LONGEST_HEADER_CODE);

    bits.push(DYNAMIC_BLOCK, 3);
    bits.push(main.len() as u32 - 257, 5);
    bits.push(distances.len() as u32 - 1, 5);
    bits.push(HEADER_ORDER.len() as u32 - 4, 4);
    for symbol in HEADER_ORDER {
        bits.push(code.lengths[symbol].into(), 3);
        bits.flush();
    }
    for (symbol, extra, extra_bits) in items {
        code.push(symbol, bits);
        bits.push(extra, extra_bits);
        bits.flush();
    }
}
