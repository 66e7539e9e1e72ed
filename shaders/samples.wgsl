// Reading the samples that shaders/finish.wgsl wrote. src/field/mod.rs says what they mean.

#import constants

#import long_counts

struct Sample {
    count: u32,
    epoch: u32,
    fraction: f32,
    distance: vec2<f32>,
    measure: f32,
}

@group(0) @binding(1) var<storage, read> samples: array<u32>;
@group(0) @binding(2) var<storage, read_write> has_lost_work: u32;

fn sample_at(index: u32) -> Sample {
    let first = first_word_of(index);
    var found = Sample(samples[first], 0u, 0.0, vec2(0.0), 0.0);
    if HAS_MEASURES {
        found.measure = bitcast<f32>(samples[measure_word(first)]);
    }
    if HAS_EPOCHS {
        found.epoch = samples[first + SAMPLE_WORDS];
    }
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

fn count_of(found: Sample) -> Long {
    return whole_count(found.count, found.epoch);
}

// The smooth count less `base`. That is taken off the whole count, so that f32 keeps the fraction.
fn rise_from(base: Long, found: Sample) -> f32 {
    let count = count_of(found);
    return select(long_to_f32(minus(count, base)), -long_to_f32(minus(base, count)), is_less(count, base)) + found.fraction;
}
