// Colours a field for the window while its view moves. The twin of src/color/shade.rs, less the dither.

// In the order of `Coloring`.
const SMOOTH: u32 = 0;
const CYCLIC: u32 = 1;
const BANDS: u32 = 2;
const MODULO: u32 = 3;
const LOG: u32 = 4;
const HISTOGRAM: u32 = 5;
const DISTANCE: u32 = 6;
const QUANTILES: u32 = 1024;

struct Recipe {
    coloring: u32,
    limit: u32,
    // `colors` holds one turn of the palette, its distinct colours, and then the interior's.
    table: u32,
    steps: u32,
    // Counts are taken from `base` while they are whole numbers, so that f32 keeps their fractions.
    base: u32,
    floor: f32,
    per_rise: f32,
    // The place in the palette is `offset` + `turns` times the colouring's own measure.
    turns: f32,
    offset: f32,
    slope: f32,
    width: u32,
    height: u32,
    // Pixels from one row of `picture` to the next.
    stride: u32,
}

@group(0) @binding(0) var<uniform> recipe: Recipe;
@group(0) @binding(1) var<storage, read> samples: array<Sample>;
@group(0) @binding(2) var<storage, read_write> picture: array<u32>;
@group(0) @binding(3) var<storage, read> colors: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read> quantiles: array<f32>;

fn color_at(index: u32) -> vec3<f32> {
    return vec3(unpack2x16unorm(colors[index].x), unpack2x16unorm(colors[index].y).x);
}

fn look_up(measure: f32) -> vec3<f32> {
    return color_at(u32(round(fract(recipe.offset + recipe.turns * measure) * f32(recipe.table))) % recipe.table);
}

// How many quantiles lie below `count`, or with `ties` at it too.
fn quantiles_below(count: f32, ties: bool) -> u32 {
    var below = 0u;
    for (var stride = QUANTILES; stride > 0u; stride /= 2u) {
        let quantile = quantiles[min(below + stride - 1u, QUANTILES)];
        if below + stride <= QUANTILES + 1u && (quantile < count || (ties && quantile == count)) {
            below += stride;
        }
    }
    return below;
}

fn rank(count: f32) -> f32 {
    let below = quantiles_below(count, false);
    let through = quantiles_below(count, true);
    if through > below {
        return f32(below + through - 1u) / f32(2u * QUANTILES);
    }
    let last = clamp(below, 1u, QUANTILES) - 1u;
    let share = (count - quantiles[last]) / max(quantiles[last + 1u] - quantiles[last], 1e-6);
    return (f32(last) + saturate(share)) / f32(QUANTILES);
}

fn color_of(found: Sample, interior: vec3<f32>) -> vec3<f32> {
    let count = f32(bitcast<i32>(found.count - recipe.base)) + found.fraction;
    switch recipe.coloring {
        case SMOOTH: {
            let rise = (count - recipe.floor) * recipe.per_rise;
            return look_up(sign(rise) * log2(1.0 + abs(rise)));
        }
        case CYCLIC: {
            return look_up(f32(found.count) + found.fraction);
        }
        case BANDS: {
            return vec3(f32((recipe.limit ^ found.count) & 1u));
        }
        case MODULO: {
            let first = u32(round(recipe.offset * f32(recipe.steps)));
            return color_at(recipe.table + (u32(f32(found.count) * recipe.turns) + first) % recipe.steps);
        }
        case LOG: {
            return look_up(log(f32(found.count)));
        }
        case HISTOGRAM: {
            return look_up(rank(count));
        }
        case DISTANCE: {
            let distance = length(found.distance);
            return mix(interior, look_up(log2(1.0 + distance * 150.0 / f32(recipe.height))), min(2.0 * distance, 1.0));
        }
        default: {
            return vec3(1.0);
        }
    }
}

fn lit(color: vec3<f32>, away: vec2<f32>) -> vec3<f32> {
    let steepness = 1.0 / (1.0 + length(away) * 25.0 / f32(recipe.height));
    let light = recipe.slope * steepness * dot(away, vec2(-0.6, 0.8)) / (length(away) + 0.02);
    let shadow = 1.0 + 0.85 * min(light, 0.0);
    let shine = max(light, 0.0);
    return mix(saturate(color * shadow * shadow * (1.0 + 0.6 * shine)), vec3(1.0), 0.3 * shine * shine * shine);
}

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= recipe.width * recipe.height {
        return;
    }
    let found = samples[invocation.x];
    var color = color_at(recipe.table + recipe.steps);
    if found.count != 0u && found.count <= recipe.limit {
        color = lit(color_of(found, color), found.distance);
    }
    let encoded = select(1.055 * pow(max(color, vec3(1e-3)), vec3(1.0 / 2.4)) - 0.055, 12.92 * color, color <= vec3(0.0031308));
    picture[invocation.x / recipe.width * recipe.stride + invocation.x % recipe.width] = pack4x8unorm(vec4(encoded, 1.0));
}
