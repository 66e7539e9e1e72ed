// The shader as it is usually taught, for benchmarks: one pixel an invocation, a test at every step.

override FIXED: bool = false;

fn rounded(product: i32, bits: u32) -> i32 {
    return sign(product) * ((abs(product) + (1i << (bits - 1u))) >> bits);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let id = lane_id(invocation.x);
    var lane = lanes[id];
    let last = lane.n + this_round.steps;
    if FIXED {
        let c = bitcast<vec2<i32>>(lane.c);
        var z = bitcast<vec2<i32>>(lane.z);
        for (; lane.n < last; lane.n++) {
            let xx = rounded(z.x * z.x, 12u);
            let yy = rounded(z.y * z.y, 12u);
            if abs(z.x) >= 8192 || abs(z.y) >= 8192 || xx + yy >= 16384 {
                break;
            }
            z = vec2(xx - yy, rounded(z.x * z.y, 11u)) + c;
        }
        lane.z = bitcast<vec2<u32>>(z);
    } else {
        let c = bitcast<vec2<f32>>(lane.c);
        var z = bitcast<vec2<f32>>(lane.z);
        for (; lane.n < last && dot(z, z) <= 4.0; lane.n++) {
            z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        }
        lane.z = bitcast<vec2<u32>>(z);
    }
    lane.status = select(select(RUNNING, UNDECIDED, lane.n >= this_round.limit), ESCAPED, lane.n < last);
    keep(id, lane);
}
