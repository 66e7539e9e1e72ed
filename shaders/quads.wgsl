// Up to four lanes an invocation, for the direct kernels. Their independent steps hide each
// other's latency on software adapters. All lanes of a round are at the same n.
//
// The kernel supplies `first_point`, which gives a lane's point in its own bits, and `as_float`.

#import finish
#import interior
#import rounds

// 1 or 4.
override PIXELS: u32 = 4;

// The parts of a lane's state.
const Z_AND_C: u32 = 0;
const DZ_AND_ID: u32 = 1;
const CHECKPOINTS: u32 = 2;

struct Lane {
    id: u32,
    is_used: bool,
    is_proven: bool,
    z: vec2<u32>,
    c: vec2<u32>,
    dz: vec2<f32>,
    // For a statistic: z at the last two n that are one past a multiple of CHECKPOINT_STEPS, the older first.
    checkpoints: vec4<f32>,
}

struct Quad {
    ids: vec4<u32>,
    is_used: vec4<bool>,
    // Known never to escape.
    is_proven: vec4<bool>,
    x: vec4<u32>,
    y: vec4<u32>,
    cr: vec4<u32>,
    ci: vec4<u32>,
    dx: vec4<f32>,
    dy: vec4<f32>,
    n: vec4<u32>,
    checkpoints: mat4x4<f32>,
}

// Whether it holds for any lane of the quad. With one pixel only the first is looked at, which lets the
// compiler drop all the work on the other three.
fn any_lane(holds: vec4<bool>) -> bool {
    return select(any(holds), holds.x, PIXELS == 1u);
}

fn load_lane(invocation: u32, k: u32) -> Lane {
    let slot = invocation * PIXELS + k;
    var lane = Lane(slot, k < PIXELS && slot < this_round.lanes, false, vec2(0u), vec2(0u), vec2(batch.unit, 0.0), vec4(0.0));
    if lane.is_used && is_first_round() {
        lane.z = first_point(slot);
        lane.c = lane.z;
        lane.checkpoints = as_float(lane.z).xyxy;
        lane.is_proven = is_well_inside(as_float(lane.z));
    } else if lane.is_used {
        let z_and_c = load(slot, Z_AND_C);
        let dz_and_id = load(slot, DZ_AND_ID);
        lane.z = z_and_c.xy;
        lane.c = z_and_c.zw;
        lane.dz = bitcast<vec2<f32>>(dz_and_id.xy);
        lane.id = dz_and_id.z;
        if has_statistic() {
            lane.checkpoints = bitcast<vec4<f32>>(load(slot, CHECKPOINTS));
        }
    }
    if JULIA {
        lane.c = batch.julia;
    }
    return lane;
}

fn load_quad(invocation: u32) -> Quad {
    let a = load_lane(invocation, 0u);
    let b = load_lane(invocation, 1u);
    let c = load_lane(invocation, 2u);
    let d = load_lane(invocation, 3u);
    return Quad(
        vec4(a.id, b.id, c.id, d.id),
        vec4(a.is_used, b.is_used, c.is_used, d.is_used),
        vec4(a.is_proven, b.is_proven, c.is_proven, d.is_proven),
        vec4(a.z.x, b.z.x, c.z.x, d.z.x),
        vec4(a.z.y, b.z.y, c.z.y, d.z.y),
        vec4(a.c.x, b.c.x, c.c.x, d.c.x),
        vec4(a.c.y, b.c.y, c.c.y, d.c.y),
        vec4(a.dz.x, b.dz.x, c.dz.x, d.dz.x),
        vec4(a.dz.y, b.dz.y, c.dz.y, d.dz.y),
        vec4(this_round.taken + 1u),
        mat4x4(a.checkpoints, b.checkpoints, c.checkpoints, d.checkpoints),
    );
}

// For the lanes that have just `moved` to (`x`, `y`).
fn leave_checkpoints(quad: ptr<function, Quad>, x: vec4<f32>, y: vec4<f32>, moved: vec4<bool>) {
    if has_statistic() {
        let is_due = moved & ((*quad).n % CHECKPOINT_STEPS == vec4(1u));
        let old = (*quad).checkpoints;
        (*quad).checkpoints = mat4x4(
            select(old[0], vec4(old[0].zw, x.x, y.x), is_due.x),
            select(old[1], vec4(old[1].zw, x.y, y.y), is_due.y),
            select(old[2], vec4(old[2].zw, x.z, y.z), is_due.z),
            select(old[3], vec4(old[3].zw, x.w, y.w), is_due.w),
        );
    }
}

// Runs the end of an orbit again, from its older checkpoint, and notes it up to the escape.
fn statistic_before(count: u32, older: vec2<f32>, c: vec2<f32>) -> f32 {
    var value = first_value();
    if has_statistic() && count != NO_ESCAPE {
        var z = older;
        var left = min(count - 1u, (count - 1u) % CHECKPOINT_STEPS + CHECKPOINT_STEPS);
        for (; left > 0u; left--) {
            value = noted_inside(value, z, c, 1.0);
            // Should it round otherwise than before, it still must not overflow.
            z = clamp(vec2(fma(-z.y, z.y, fma(z.x, z.x, c.x)), fma(z.x + z.x, z.y, c.y)), vec2(-1e7), vec2(1e7));
        }
    }
    return value;
}

// `count` is UNFINISHED for a lane that goes on.
fn keep_lane(quad: Quad, counts: vec4<u32>, k: u32) {
    let z = vec2(quad.x[k], quad.y[k]);
    let c = vec2(quad.cr[k], quad.ci[k]);
    let dz = vec2(quad.dx[k], quad.dy[k]);
    if k >= PIXELS || !quad.is_used[k] {
        return;
    }
    if counts[k] != UNFINISHED {
        let statistic = statistic_before(counts[k], quad.checkpoints[k].xy, as_float(c));
        finish(quad.ids[k], as_float(c), Escape(counts[k], 0u, as_float(z), dz, 0u, statistic));
        return;
    }
    let slot = next_slot();
    store(slot, Z_AND_C, vec4(z, c));
    store(slot, DZ_AND_ID, vec4(bitcast<vec2<u32>>(dz), quad.ids[k], 0u));
    if has_statistic() {
        store(slot, CHECKPOINTS, bitcast<vec4<u32>>(quad.checkpoints[k]));
    }
}

fn keep_quad(quad: Quad, has_escaped: vec4<bool>) {
    var counts = select(vec4(UNFINISHED), vec4(NO_ESCAPE), quad.n >= vec4(batch.limit.x));
    counts = select(counts, quad.n, has_escaped);
    counts = select(counts, vec4(NO_ESCAPE), quad.is_proven);
    keep_lane(quad, counts, 0u);
    keep_lane(quad, counts, 1u);
    keep_lane(quad, counts, 2u);
    keep_lane(quad, counts, 3u);
}
