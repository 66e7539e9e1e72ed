// The shader as it is usually taught, for benchmarks: one pixel an invocation, a test at every step.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let id = lane_id(invocation.x);
    var lane = lanes[id];
    let c = bitcast<vec2<f32>>(lane.c);
    let last = lane.n + this_round.steps;
    var z = bitcast<vec2<f32>>(lane.z);
    while lane.n < last && dot(z, z) <= 4.0 {
        z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        lane.n++;
    }
    lane.z = bitcast<vec2<u32>>(z);
    lane.status = select(select(RUNNING, UNDECIDED, lane.n >= this_round.limit), ESCAPED, dot(z, z) > 4.0);
    keep(id, lane);
}
