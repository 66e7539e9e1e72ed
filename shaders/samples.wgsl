// Reading the samples that shaders/finish.wgsl wrote. src/field/mod.rs says what they mean.

#import constants

override SAMPLE_WORDS: u32 = 1;

struct Sample {
    count: u32,
    fraction: f32,
    distance: vec2<f32>,
}

@group(0) @binding(1) var<storage, read> samples: array<u32>;
@group(0) @binding(2) var<storage, read_write> has_lost_work: u32;

fn sample_at(index: u32) -> Sample {
    let first = index * SAMPLE_WORDS;
    var found = Sample(samples[first], 0.0, vec2(0.0));
    if found.count == UNFINISHED {
        has_lost_work = 1u;
    }
    if SAMPLE_WORDS > 1u {
        found.fraction = bitcast<f32>(samples[first + 1u]);
    }
    if SAMPLE_WORDS > 2u {
        found.distance = bitcast<vec2<f32>>(vec2(samples[first + 2u], samples[first + 3u]));
    }
    return found;
}

// The smooth count less `base`. That is taken off the whole count, so that f32 keeps the fraction.
fn rise_from(base: u32, found: Sample) -> f32 {
    return select(f32(found.count - base), -f32(base - found.count), found.count < base) + found.fraction;
}
