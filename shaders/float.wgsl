// Direct iteration in f32. src/cpu/scalar.rs has the definition.

#import quads

// Steps between tests: 8 or 16.
override UNROLL: u32 = 16;

// Past this a derivative means a distance of zero; holding it here keeps it finite.
const STEEPEST: f32 = 1e25;
// The exponent bit that is set in every float of size 2 or more.
const TWO_OR_MORE: u32 = 0x40000000;

struct State {
    x: vec4<f32>,
    y: vec4<f32>,
    dx: vec4<f32>,
    dy: vec4<f32>,
}

fn first_point(id: u32) -> vec2<u32> {
    return bitcast<vec2<u32>>(float_point(id));
}

fn as_float(point: vec2<u32>) -> vec2<f32> {
    return bitcast<vec2<f32>>(point);
}

fn square_add(x: f32, y: f32, cr: f32, ci: f32) -> vec2<f32> {
    return vec2(fma(-y, y, fma(x, x, cr)), fma(x + x, y, ci));
}

fn advance(z: State, cr: vec4<f32>, ci: vec4<f32>) -> State {
    // Software adapters keep this order. Pixel by pixel, few values are live, and none is spilled.
    let a = square_add(z.x.x, z.y.x, cr.x, ci.x);
    let b = square_add(z.x.y, z.y.y, cr.y, ci.y);
    let c = square_add(z.x.z, z.y.z, cr.z, ci.z);
    let d = square_add(z.x.w, z.y.w, cr.w, ci.w);
    var next = State(vec4(a.x, b.x, c.x, d.x), vec4(a.y, b.y, c.y, d.y), z.dx, z.dy);
    if has_derivative() {
        let twice_x = z.x + z.x;
        let twice_y = z.y + z.y;
        next.dx = fma(-twice_y, z.dy, fma(twice_x, z.dx, vec4(batch.derivative_step)));
        next.dy = fma(twice_y, z.dx, twice_x * z.dy);
    }
    return next;
}

fn three_steps(z: State, cr: vec4<f32>, ci: vec4<f32>) -> State {
    return advance(advance(advance(z, cr, ci), cr, ci), cr, ci);
}

// Five steps from parts below 2 cannot overflow, so `seen` notes an escape before any value is lost.
fn five_steps(z: State, cr: vec4<f32>, ci: vec4<f32>, seen: ptr<function, vec4<u32>>) -> State {
    *seen |= bitcast<vec4<u32>>(z.x) | bitcast<vec4<u32>>(z.y);
    return three_steps(advance(advance(z, cr, ci), cr, ci), cr, ci);
}

fn norm(x: vec4<f32>, y: vec4<f32>) -> vec4<f32> {
    return fma(x, x, y * y);
}

fn choose(old: State, next: State, moves: vec4<bool>) -> State {
    var z = State(select(old.x, next.x, moves), select(old.y, next.y, moves), old.dx, old.dy);
    if has_derivative() {
        z.dx = select(old.dx, clamp(next.dx, vec4(-STEEPEST), vec4(STEEPEST)), moves);
        z.dy = select(old.dy, clamp(next.dy, vec4(-STEEPEST), vec4(STEEPEST)), moves);
    }
    return z;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    var quad = load_quad(invocation.x);
    let cr = bitcast<vec4<f32>>(quad.cr);
    let ci = bitcast<vec4<f32>>(quad.ci);
    let start = State(bitcast<vec4<f32>>(quad.x), bitcast<vec4<f32>>(quad.y), quad.dx, quad.dy);
    let last = quad.n + this_round.steps;
    var z = start;

    // With |c| < 2 a point that has left can never come back, so one test stands for a block.
    var is_clear = quad.is_used & !quad.is_proven & (norm(cr, ci) < vec4(3.99)) & (norm(z.x, z.y) <= vec4(4.0));
    for (var done = UNROLL; done <= this_round.steps && any_lane(is_clear); done += UNROLL) {
        var seen = vec4(0u);
        var next = three_steps(z, cr, ci);
        if UNROLL == 16u {
            next = five_steps(three_steps(next, cr, ci), cr, ci, &seen);
        }
        next = five_steps(next, cr, ci, &seen);
        is_clear &= ((seen & vec4(TWO_OR_MORE)) == vec4(0u)) & (norm(next.x, next.y) <= vec4(4.0));
        z = choose(z, next, is_clear);
        quad.n += select(vec4(0u), vec4(UNROLL), is_clear);
        leave_checkpoints(&quad, z.x, z.y, is_clear);
        if SHORTCUTS {
            // Rounds grow longer, so comparing with the round's first z is Brent's method.
            quad.is_proven |= is_clear & (z.x == start.x) & (z.y == start.y);
            is_clear &= !quad.is_proven;
        }
    }

    var is_inside: vec4<bool>;
    loop {
        is_inside = norm(z.x, z.y) <= vec4(batch.bound);
        let moves = quad.is_used & is_inside & !quad.is_proven & (quad.n < last);
        if !any_lane(moves) {
            break;
        }
        z = choose(z, advance(z, cr, ci), moves);
        quad.n += select(vec4(0u), vec4(1u), moves);
        leave_checkpoints(&quad, z.x, z.y, moves);
    }

    quad.x = bitcast<vec4<u32>>(z.x);
    quad.y = bitcast<vec4<u32>>(z.y);
    quad.dx = z.dx;
    quad.dy = z.dy;
    keep_quad(quad, !is_inside);
}
