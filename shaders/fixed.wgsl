// 16-bit fixed point. src/cpu/fixed.rs does the same in real 16-bit lanes.

#import fixed_step
#import quads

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

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    var quad = load_quad(invocation.x);
    let cr = bitcast<vec4<i32>>(quad.cr);
    let ci = bitcast<vec4<i32>>(quad.ci);
    let start_x = bitcast<vec4<i32>>(quad.x);
    let start_y = bitcast<vec4<i32>>(quad.y);
    let last = quad.n + this_round.steps;
    var x = start_x;
    var y = start_y;

    var is_clear = quad.is_used & !quad.is_proven;
    for (var done = UNROLL; done <= this_round.steps && any(is_clear); done += UNROLL) {
        var next = four_steps(four_steps(Fixed(x, y, vec4(0u)), cr, ci), cr, ci);
        if UNROLL == 16u {
            next = four_steps(four_steps(next, cr, ci), cr, ci);
        }
        is_clear &= is_inside(next.norm);
        x = select(x, next.x, is_clear);
        y = select(y, next.y, is_clear);
        quad.n += select(vec4(0u), vec4(UNROLL), is_clear);
        if SHORTCUTS {
            // Rounds grow longer, so comparing with the round's first z is Brent's method.
            quad.is_proven |= is_clear & (x == start_x) & (y == start_y);
            is_clear &= !quad.is_proven;
        }
    }

    var stays: vec4<bool>;
    loop {
        let next = fixed_step(x, y, cr, ci);
        stays = is_inside(next.norm);
        let moves = quad.is_used & stays & !quad.is_proven & (quad.n < last);
        if !any(moves) {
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
