// 16-bit fixed point. src/cpu/fixed.rs does the same in real 16-bit lanes.

#import fixed_biased
#import fixed_step
#import quads

// Whether blocks take the steps of shaders/fixed_biased.wgsl.
override IS_BIASED: bool = false;

const FIXED_BLOCK: u32 = 16;

// The end of a block of steps. It is *clear* if no z on the way has escaped.
struct Block {
    x: vec4<i32>,
    y: vec4<i32>,
    is_clear: vec4<bool>,
}

fn first_point(id: u32) -> vec2<u32> {
    return bitcast<vec2<u32>>(fixed_point(id));
}

fn as_float(point: vec2<u32>) -> vec2<f32> {
    return vec2<f32>(bitcast<vec2<i32>>(point));
}

fn four_steps(z: Fixed, cr: vec4<i32>, ci: vec4<i32>) -> Fixed {
    let a = fixed_step(z.x, z.y, cr, ci);
    let b = fixed_step(a.x, a.y, cr, ci);
    let c = fixed_step(b.x, b.y, cr, ci);
    let d = fixed_step(c.x, c.y, cr, ci);
    return Fixed(d.x, d.y, z.norm | a.norm | b.norm | c.norm | d.norm);
}

fn signed_block(x: vec4<i32>, y: vec4<i32>, cr: vec4<i32>, ci: vec4<i32>) -> Block {
    let half_way = four_steps(four_steps(Fixed(x, y, vec4(0u)), cr, ci), cr, ci);
    let z = four_steps(four_steps(half_way, cr, ci), cr, ci);
    return Block(z.x, z.y, is_inside(z.norm));
}

// The parts come and go with their bias. Only the last z is tested, so c must be short of two.
fn biased_block(x: vec4<i32>, y: vec4<i32>, addends: Addends) -> Block {
    // The mask changes nothing, but shows the compiler that the parts are short.
    let start = Biased(bitcast<vec4<u32>>(x) & vec4(0xffffu), bitcast<vec4<u32>>(y) & vec4(0xffffu), vec4(0u));
    let half_way = four_biased_steps(four_biased_steps(start, addends), addends);
    let z = four_biased_steps(four_biased_steps(half_way, addends), addends);
    return Block(bitcast<vec4<i32>>(z.x), bitcast<vec4<i32>>(z.y), is_safely_inside(z));
}

// Whether a point is within 1.9975 of zero. For such a c, a z that has escaped only moves further out:
// rounding takes away less than 3/4096 in a step, and 2² − 1.9975 is more than that above 2.
fn is_short_of_two(x: vec4<i32>, y: vec4<i32>) -> vec4<bool> {
    let real = vec4<f32>(x) * LAST_PLACE;
    let imaginary = vec4<f32>(y) * LAST_PLACE;
    return real * real + imaginary * imaginary < vec4(3.99);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    var quad = load_quad(invocation.x);
    let cr = bitcast<vec4<i32>>(quad.cr);
    let ci = bitcast<vec4<i32>>(quad.ci);
    let last = quad.n + this_round.steps;
    var x = bitcast<vec4<i32>>(quad.x);
    var y = bitcast<vec4<i32>>(quad.y);

    var is_clear = quad.is_used & !quad.is_proven;
    if IS_BIASED {
        is_clear &= is_short_of_two(cr, ci) & (max(abs(x), abs(y)) < vec4(i32(PART_BIAS)));
    }
    let bias = select(0, i32(PART_BIAS), IS_BIASED);
    let addends = addends_for(cr, ci);
    x += bias;
    y += bias;
    let start_x = x;
    let start_y = y;
    for (var done = FIXED_BLOCK; done <= this_round.steps && any_lane(is_clear); done += FIXED_BLOCK) {
        var next: Block;
        if IS_BIASED {
            next = biased_block(x, y, addends);
        } else {
            next = signed_block(x, y, cr, ci);
        }
        is_clear &= next.is_clear;
        x = select(x, next.x, is_clear);
        y = select(y, next.y, is_clear);
        quad.n = select(quad.n, vec4(this_round.taken + 1u + done), is_clear);
        if SHORTCUTS {
            // Rounds grow longer, so comparing with the round's first z is Brent's method.
            quad.is_proven |= is_clear & (x == start_x) & (y == start_y);
            is_clear &= !quad.is_proven;
        }
    }
    x -= bias;
    y -= bias;

    var stays: vec4<bool>;
    loop {
        let next = fixed_step(x, y, cr, ci);
        stays = is_inside(next.norm);
        let moves = quad.is_used & stays & !quad.is_proven & (quad.n < last);
        if !any_lane(moves) {
            break;
        }
        x = select(x, next.x, moves);
        y = select(y, next.y, moves);
        quad.n += select(vec4(0u), vec4(1u), moves);
    }

    quad.x = bitcast<vec4<u32>>(x);
    quad.y = bitcast<vec4<u32>>(y);
    keep_quad(quad, !stays);

    // The host makes a table with a colour for each count.
    let counts = select(vec4(0u), quad.n, quad.is_used & !stays);
    let highest = max(max(counts.x, counts.y), max(counts.z, counts.w));
    if highest > LOW_COUNTS {
        atomicMax(&tally.highest, highest);
    }
}
