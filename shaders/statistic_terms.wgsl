// What each z adds to the statistic of its orbit.

#import statistic

fn averaged(value: f32, term: f32) -> f32 {
    return FADE * value + (1.0 - FADE) * term;
}

fn trapped(value: f32, distance: f32, reach: f32) -> f32 {
    return max(FADE * value, reach / (reach + distance));
}

// The value after a z of full weight.
fn value_after(value: f32, z: vec2<f32>, c: vec2<f32>) -> f32 {
    let direction = z * inverseSqrt(dot(z, z) + TINY_NORM);
    var next = value;
    if STATISTIC == OF_STRIPES {
        let square = direction.x * direction.x;
        next = averaged(value, 0.5 + direction.x * (2.5 + square * (8.0 * square - 10.0)));
    } else if STATISTIC == OF_TRIANGLE {
        let sides = vec2(length(z - c), length(c));
        next = averaged(value, 0.5 + (length(z) - max(sides.x, sides.y)) / (2.0 * min(sides.x, sides.y) + TINY_SIDE));
    } else if STATISTIC == OF_POINT_TRAP {
        next = trapped(value, length(z - vec2(TRAP_POINT, 0.0)), POINT_TRAP_REACH);
    } else if STATISTIC == OF_CROSS_TRAP {
        next = trapped(value, min(abs(z.x), abs(z.y)), LINE_TRAP_REACH);
    } else if STATISTIC == OF_CIRCLE_TRAP {
        next = trapped(value, abs(length(z) - 1.0), LINE_TRAP_REACH);
    } else if STATISTIC == OF_DECOMPOSITION {
        next = 0.5 + direction.x * (0.75 - 0.25 * direction.x * direction.x);
    }
    return next;
}

// The value after any z. A step multiplies log |z| by 2^`log_degree`.
fn noted(value: f32, far_z: vec2<f32>, c: vec2<f32>, log_degree: f32) -> f32 {
    let z = clamp(far_z, vec2(-WEIGHTLESS_NORM), vec2(WEIGHTLESS_NORM));
    let bits = 0.5 * log2(max(dot(z, z), FULL_WEIGHT_NORM));
    let weight = saturate(log2(SMOOTHING_BITS / bits) / min(log_degree, log2(SMOOTHING_BITS)));
    return mix(value, value_after(value, z, c), weight);
}

// The same for a z within the escape radius.
fn noted_inside(value: f32, z: vec2<f32>, c: vec2<f32>, log_degree: f32) -> f32 {
    if HAS_WIDE_RADIUS {
        return noted(value, z, c, log_degree);
    }
    return value_after(value, z, c);
}
