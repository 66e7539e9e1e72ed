// The colour of a sample, as src/color/shade.rs defines it.

#import pass
#import samples

// One of the colourings' constants, or BY_TABLE.
override COLORING: u32 = 0;
// Whether the colouring goes by a ramp, as src/color/exact.rs defines it. The recipe's `turns_a_count`,
// `first_step` and `ranges` are then the ramp's turns, its start and its number of knots.
override HAS_RAMP: bool = false;
override HAS_SLOPE: bool = false;
// What members are coloured by.
override INTERIOR: u32 = FLAT;

const WHITE = vec3(0xffffu);

struct Recipe {
    interior: vec2<u32>,
    // The turns round the palette for each count, as a 64-bit fraction with its low word first.
    turns_a_count: vec2<u32>,
    limit: Long,
    // Smooth counts are measured from here.
    base: Long,
    // `palette` holds one turn of this many colours, and then this many distinct ones.
    table: u32,
    steps: u32,
    first_step: u32,
    ranges: u32,
    
    floor: f32,
    per_rise: f32,
    // The place in the palette is `offset` + `turns` times the colouring's own measure.
    turns: f32,
    offset: f32,
    slope: f32,
    height: f32,
    // As `offset`, and the density, for members.
    interior_offset: f32,
    density: f32,
    // A statistic adds to the measure its difference from the first of these, times the second.
    statistic_share: vec2<f32>,
    rank_weight: f32,
}

@group(0) @binding(3) var<uniform> recipe: Recipe;
@group(0) @binding(4) var<storage, read> palette: array<vec2<u32>>;
// What the colouring needs: a colour for each count, the quantiles, the ranges, or a ramp's knots.
@group(0) @binding(5) var<storage, read> extras: array<u32>;

// How far round the palette a count leads, in 2^−32 of a turn. f32 would lose it in a high count.
fn phase_of(count: Long) -> u32 {
    return count.x * recipe.turns_a_count.y + count.y * recipe.turns_a_count.x + high_product(count.x, recipe.turns_a_count.x);
}

fn at_place(place: f32) -> vec3<u32> {
    let entry = u32(fract(place) * f32(recipe.table) + 0.5);
    return unpack_color(palette[entry & (recipe.table - 1u)]);
}

fn at_turns(turns: f32) -> vec3<u32> {
    return at_place(recipe.offset + turns);
}

fn look_up(measure: f32) -> vec3<u32> {
    return at_turns(recipe.turns * measure);
}

fn quantile(index: u32) -> f32 {
    return bitcast<f32>(extras[min(index, QUANTILES)]);
}

// How many quantiles lie below `count`, or with `ties` at it too.
fn quantiles_below(count: f32, ties: bool) -> u32 {
    var below = 0u;
    for (var stride = QUANTILES; stride > 0u; stride /= 2u) {
        let value = quantile(below + stride - 1u);
        if below + stride <= QUANTILES + 1u && (value < count || (ties && value == count)) {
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
    let share = (count - quantile(last)) / max(quantile(last + 1u) - quantile(last), 1e-6);
    return (f32(last) + saturate(share)) / f32(QUANTILES);
}

// Each range is three words: its last count, its entry, and the width of its stripes.
fn entry_of(count: u32) -> u32 {
    var index = 0u;
    for (var stride = 1u << firstLeadingBit(recipe.ranges); stride > 0u; stride /= 2u) {
        if index + stride < recipe.ranges && extras[3u * (index + stride - 1u)] < count {
            index += stride;
        }
    }
    let first = select(extras[3u * max(index, 1u) - 3u], 0u, index == 0u) + 1u;
    let stripe = extras[3u * index + 2u];
    let stripes_passed = (min(count, extras[3u * index]) - first) / max(stripe, 1u);
    return extras[3u * index + 1u] + select(stripes_passed % 2u, 0u, stripe == 0u);
}

// Each knot is three words: its position, and its measure.
fn knot_position(index: u32) -> Long {
    return Long(extras[3u * index], extras[3u * index + 1u]);
}

fn ramp_measure(position: Long) -> Long {
    var index = 0u;
    for (var stride = 1u << firstLeadingBit(recipe.ranges); stride > 0u; stride /= 2u) {
        if index + stride < recipe.ranges && !is_less(position, knot_position(index + stride)) {
            index += stride;
        }
    }
    let measure = extras[3u * index + 2u];
    if index + 1u == recipe.ranges {
        return Long(measure, 0u);
    }
    let span = minus(knot_position(index + 1u), knot_position(index));
    let shift = max(select(firstLeadingBit(span.x), 32u + firstLeadingBit(span.y), span.y > 0u), 15u) - 15u;
    let share = (shifted_down(minus(position, knot_position(index)), shift) << 15u) / shifted_down(span, shift);
    let rise = extras[3u * index + 5u] - measure;
    return Long(measure + shifted_down(Long(share * rise, high_product(share, rise)), 15u), 0u);
}

fn ramp_color(found: Sample) -> vec3<u32> {
    // A fraction has at most 16 places, so none of this rounds.
    let fraction = select(found.fraction, 0.0, COLORING == LOG);
    let whole = found.count + BIAS + bitcast<u32>(i32(floor(fraction)));
    var measure = Long((whole << 16u) + u32((fraction - floor(fraction)) * 65536.0), whole >> 16u);
    if COLORING != CYCLIC {
        measure = ramp_measure(measure);
    }
    return unpack_color(palette[(phase_of(measure) + recipe.first_step) >> (32u - firstLeadingBit(recipe.table))]);
}

fn log_rise(found: Sample) -> f32 {
    let rise = (rise_from(recipe.base, found) - recipe.floor) * recipe.per_rise;
    return sign(rise) * log2(1.0 + abs(rise));
}

// src/color/members.rs has the definition.
fn member_color(found: Sample) -> vec3<u32> {
    var turns = 0.0;
    var brightness = 0.0;
    if INTERIOR == BY_PERIOD {
        turns = f32((u32(found.measure) - 1u) * GOLDEN_SHARE) / 4294967296.0 + FIRST_PERIOD_TURNS;
        brightness = PERIOD_BRIGHTNESS;
    } else if INTERIOR == BY_MULTIPLIER {
        turns = MULTIPLIER_TURNS * recipe.density * found.measure;
        brightness = 1.0 - found.measure * found.measure;
    } else if INTERIOR == BY_DISTANCE {
        let depth = min(length(found.distance) / recipe.height, 1.0);
        turns = DEPTH_TURNS * recipe.density * log2(depth + SHALLOWEST);
        brightness = depth / (depth + HALF_LIT_DEPTH);
    }
    return mix_colors(vec3(0u), at_place(recipe.interior_offset + turns), brightness);
}

fn escaped_color(found: Sample) -> vec3<u32> {
    var color = WHITE;
    if HAS_RAMP {
        color = ramp_color(found);
    } else if COLORING == BY_TABLE {
        color = unpack_color(vec2(extras[2u * found.count], extras[2u * found.count + 1u]));
    } else if COLORING == SMOOTH {
        color = look_up(log_rise(found));
    } else if COLORING == BALANCED {
        color = look_up(log_rise(found) + recipe.rank_weight * rank(rise_from(recipe.base, found)));
    } else if COLORING == STRIPES || COLORING == TRIANGLE || COLORING == TRAP || COLORING == DECOMPOSITION {
        color = look_up(log_rise(found) + recipe.statistic_share.y * (found.measure - recipe.statistic_share.x));
    } else if COLORING == CYCLIC {
        color = at_turns(f32(phase_of(count_of(found))) / 4294967296.0 + recipe.turns * found.fraction);
    } else if COLORING == BANDS {
        color = WHITE * ((recipe.limit.x ^ found.count) & 1u);
    } else if COLORING == MODULO {
        var count = count_of(found);
        if recipe.ranges > 0u {
            count = Long(entry_of(select(count.x, 0xffffffffu, count.y > 0u)), 0u);
        }
        let entry = high_product(phase_of(count) + 1u, recipe.steps) + recipe.first_step;
        color = unpack_color(palette[recipe.table + entry % recipe.steps]);
    } else if COLORING == LOG {
        color = look_up(log(long_to_f32(count_of(found))));
    } else if COLORING == HISTOGRAM {
        color = look_up(rank(rise_from(recipe.base, found)));
    } else if COLORING == DISTANCE {
        let distance = length(found.distance);
        let paper = look_up(log2(1.0 + distance * DISTANCE_PACE / recipe.height));
        color = mix_colors(unpack_color(recipe.interior), paper, min(2.0 * distance, 1.0));
    }
    return color;
}

// Lights the count as a surface that rises towards the set, from the upper left.
fn lit(color: vec3<u32>, away: vec2<f32>) -> vec3<u32> {
    let steepness = 1.0 / (1.0 + length(away) * 25.0 / recipe.height);
    let light = recipe.slope * steepness * dot(away, vec2(-0.6, 0.8)) / (length(away) + 0.02);
    let shadow = 1.0 + 0.85 * min(light, 0.0);
    let shine = max(light, 0.0);
    let shaded = min(vec3<u32>(vec3<f32>(color) * (shadow * shadow * (1.0 + 0.6 * shine))), WHITE);
    return mix_colors(shaded, WHITE, 0.3 * shine * shine * shine);
}

fn color_of(found: Sample) -> vec2<u32> {
    if INTERIOR != FLAT && found.count == NO_ESCAPE && found.measure > 0.0 {
        return pack_color(member_color(found));
    }
    // The window may hold counts from a higher limit.
    if found.count == NO_ESCAPE || is_less(recipe.limit, count_of(found)) {
        return recipe.interior;
    }
    var color = escaped_color(found);
    if HAS_SLOPE {
        color = lit(color, found.distance);
    }
    return pack_color(color);
}
