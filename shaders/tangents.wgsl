// The derivatives of a formula's z, and the sample that they and z lead to. src/cpu/formula/mod.rs does the same.

#import finish
#import steps
#import wide

// The derivatives of x and then of y, each by both parts of u, times 2^exponent. The largest is in [1, 2).
struct Tangents {
    parts: vec4<f32>,
    exponent: i32,
}

const NO_TANGENTS = Tangents(vec4(0.0), LOWEST_EXPONENT);

fn tangents(parts: vec4<f32>, exponent: i32) -> Tangents {
    let larger = max(abs(parts.xy), abs(parts.zw));
    let size = wide(larger, 0);
    return Tangents(parts * power_of_two(-size.exponent), clamp(exponent + size.exponent, LOWEST_EXPONENT, -LOWEST_EXPONENT));
}

fn add_tangents(a: Tangents, b: Tangents) -> Tangents {
    let exponent = max(a.exponent, b.exponent);
    return tangents(a.parts * power_of_two(a.exponent - exponent) + b.parts * power_of_two(b.exponent - exponent), exponent);
}

// `unit` is the derivative of c, and `earlier` the statistic of the orbit before the escape.
fn finish_formula(id: u32, count: u32, escaped: Wide, escaped_tangents: Tangents, c: vec2<f32>, unit: Tangents, earlier: f32) {
    let first = first_word_of(batch.destination + id);
    samples[first] = count;
    if SAMPLE_WORDS == 1u || count == NO_ESCAPE {
        return;
    }

    var z = escaped;
    var by = escaped_tangents;
    var statistic = earlier;
    var steps = 0u;
    var line = count % LINES;
    for (; steps < MOST_SMOOTHING_STEPS && log_size(z) * f32(degree_of(line)) < SMOOTHING_BITS; steps++) {
        if has_derivative() {
            by = add_tangents(Tangents(plain_tangents(line, in_units(z, 0), by.parts), by.exponent), unit);
        }
        if has_statistic() {
            statistic = noted(statistic, in_units(z, 0), c, LOG_DEGREE);
        }
        z = wide(formula_step(line, in_units(z, 0), c), 0);
        line = (line + 1u) % LINES;
    }
    if has_statistic() {
        samples[measure_word(first)] = bitcast<u32>(noted(statistic, in_units(z, 0), c, LOG_DEGREE));
    }
    let size = max(log_size(z), 1.0);
    samples[first + 1u] = bitcast<u32>(f32(steps) + lead_of(line) + 1.0 - log2(size) / LOG_DEGREE);

    if has_derivative() {
        // |z|·ln|z| over the gradient of |z|
        let gradient = z.mantissa.x * by.parts.xy + z.mantissa.y * by.parts.zw;
        let away = gradient * (0.69314718 * size * dot(z.mantissa, z.mantissa) / max(dot(gradient, gradient), 1e-12));
        write_distance(first, in_units(wide(away, z.exponent - by.exponent), 0));
    }
}

fn log_size(z: Wide) -> f32 {
    return f32(z.exponent) + 0.5 * log2(max(dot(z.mantissa, z.mantissa), 1.0));
}
