// How samples are stored, and whole numbers of 64 bits. src/field/long_counts.rs says what an epoch is.

#import constants

// A sample is a count, then perhaps a fraction, then perhaps a distance: 1, 2 or 4 words.
override SAMPLE_WORDS: u32 = 1;
// Under a long limit, the count's epoch follows those.
override HAS_EPOCHS: bool = false;
// A measure comes last.
override HAS_MEASURES: bool = false;

// The low word, and then the high one.
alias Long = vec2<u32>;

fn first_word_of(sample_index: u32) -> u32 {
    return sample_index * (SAMPLE_WORDS + u32(HAS_EPOCHS) + u32(HAS_MEASURES));
}

fn measure_word(first_word: u32) -> u32 {
    return first_word + SAMPLE_WORDS + u32(HAS_EPOCHS);
}

fn high_product(a: u32, b: u32) -> u32 {
    let low = vec2(a, b) & vec2(0xffffu);
    let high = vec2(a, b) >> vec2(16u);
    let first = high.x * low.y + ((low.x * low.y) >> 16u);
    let second = low.x * high.y + (first & 0xffffu);
    return high.x * high.y + (first >> 16u) + (second >> 16u);
}

fn whole_count(part: u32, epoch: u32) -> Long {
    let low = part + epoch * EPOCH;
    return Long(low, epoch / 2u + u32(low < part));
}

fn is_less(a: Long, b: Long) -> bool {
    return (a.y < b.y) | ((a.y == b.y) & (a.x < b.x));
}

fn minus(a: Long, b: Long) -> Long {
    return Long(a.x - b.x, a.y - b.y - u32(a.x < b.x));
}

// The low word of a / 2^bits.
fn shifted_down(a: Long, bits: u32) -> u32 {
    return select((a.x >> bits) | ((a.y << 1u) << (31u - bits)), a.y >> (bits - 32u), bits >= 32u);
}

fn long_to_f32(a: Long) -> f32 {
    return f32(a.x) + f32(a.y) * 4294967296.0;
}
