// Writes a finished lane's sample. It carries on from the escaped z as src/cpu/smooth.rs does.

#import constants
#import long_counts
#import pattern
#import statistic

// Cleared to UNFINISHED beforehand, so that work which was lost cannot pass for a member.
@group(0) @binding(6) var<storage, read_write> samples: array<u32>;

fn has_derivative() -> bool {
    return SAMPLE_WORDS == 4u;
}

fn product(p: vec2<f32>, q: vec2<f32>) -> vec2<f32> {
    return vec2(p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x);
}

struct Escape {
    // NO_ESCAPE for a member.
    count: u32,
    epoch: u32,
    z: vec2<f32>,
    dz: vec2<f32>,
    // Steps that z has taken beyond the count.
    extra_steps: u32,
    // Of the orbit before z.
    statistic: f32,
}

fn finish(id: u32, point: vec2<f32>, escape: Escape) {
    let first = first_word_of(batch.destination + id);
    samples[first] = escape.count;
    if HAS_EPOCHS {
        samples[first + SAMPLE_WORDS] = escape.epoch;
    }
    if SAMPLE_WORDS == 1u || escape.count == NO_ESCAPE {
        return;
    }

    let c = constant_of(point);
    var z = clamp(escape.z, vec2(-FAR), vec2(FAR));
    // Scaled to size 1, a derivative cannot overflow in the steps to come.
    let scale = 1.0 / max(abs(escape.dz.x) + abs(escape.dz.y), 1e-30);
    let added = vec2(min(batch.derivative_step * scale, 1e6), 0.0);
    var dz = escape.dz * scale;
    var statistic = escape.statistic;
    var steps = 0u;
    for (; steps < MOST_SMOOTHING_STEPS && dot(z, z) < LARGE_NORM; steps++) {
        if has_derivative() {
            dz = product(z + z, dz) + added;
        }
        if has_statistic() {
            statistic = noted(statistic, z, c, 1.0);
        }
        z = product(z, z) + c;
    }
    if has_statistic() {
        samples[measure_word(first)] = bitcast<u32>(noted(statistic, z, c, 1.0));
    }
    let log_norm = log2(max(dot(z, z), 2.0));
    samples[first + 1u] = bitcast<u32>(f32(steps + escape.extra_steps) + 2.0 - log2(log_norm));

    if has_derivative() {
        // z·ln|z| / dz
        let away = product(z, vec2(dz.x, -dz.y)) * (0.34657359 * log_norm / max(dot(dz, dz), 1e-12));
        write_distance(first, clamp(away, vec2(-FAR), vec2(FAR)) * min(scale, FAR));
    }
}

// Writes a distance estimate in pixels, from one in units of u. Its gradient is what a stretch transforms.
fn write_distance(first: u32, away: vec2<f32>) {
    let size = clamp(abs(away.x) + abs(away.y), 1e-30, 1e30);
    let direction = away / size;
    let gradient = batch.real * direction.x + batch.imaginary * direction.y;
    let length = min(size, FAR) * dot(direction, direction) / max(dot(gradient, gradient), 1e-12);
    let distance = clamp(gradient * length, vec2(-FAR), vec2(FAR));
    samples[first + 2u] = bitcast<u32>(distance.x);
    samples[first + 3u] = bitcast<u32>(distance.y);
}
