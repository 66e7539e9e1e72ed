// The statistic of an orbit. src/formula/statistic.rs has the definition.

#import constants
#import statistic_terms

override STATISTIC: u32 = NO_STATISTIC;
// Whether the escape radius is so wide that a z within it may lack some of its weight.
override HAS_WIDE_RADIUS: bool = false;

fn has_statistic() -> bool {
    return STATISTIC != NO_STATISTIC;
}

fn first_value() -> f32 {
    let is_trap = STATISTIC == OF_POINT_TRAP || STATISTIC == OF_CROSS_TRAP || STATISTIC == OF_CIRCLE_TRAP;
    return select(0.5, 0.0, is_trap);
}

// The statistic of a perturbed orbit so far, and the skipped steps before its m that have yet to be noted.
struct Notes {
    value: f32,
    unnoted: u32,
}

fn first_notes() -> Notes {
    return Notes(first_value(), 0u);
}

// Into one word of a lane's state. The value keeps 24 binary places.
fn pack_notes(notes: Notes) -> u32 {
    return (u32(saturate(notes.value) * 16777215.0) << 8u) | notes.unnoted;
}

fn unpack_notes(word: u32) -> Notes {
    return Notes(f32(word >> 8u) / 16777215.0, word & 0xffu);
}
