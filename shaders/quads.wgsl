// Up to four lanes an invocation, for the direct kernels. Their independent steps hide each
// other's latency on software adapters.

// 1 or 4.
override PIXELS: u32 = 4;
// Steps between tests: 8 or 16.
override UNROLL: u32 = 16;

struct Quad {
    ids: vec4<u32>,
    is_used: vec4<bool>,
    x: vec4<u32>,
    y: vec4<u32>,
    cr: vec4<u32>,
    ci: vec4<u32>,
    dx: vec4<f32>,
    dy: vec4<f32>,
    n: vec4<u32>,
}

fn load_quad(invocation: u32) -> Quad {
    let places = invocation * PIXELS + min(vec4(0u, 1u, 2u, 3u), vec4(PIXELS - 1u));
    let is_used = (places < vec4(this_round.lanes)) & (vec4(0u, 1u, 2u, 3u) < vec4(PIXELS));
    let ids = vec4(lane_id(places.x), lane_id(places.y), lane_id(places.z), lane_id(places.w));
    let a = lanes[ids.x];
    let b = lanes[ids.y];
    let c = lanes[ids.z];
    let d = lanes[ids.w];
    return Quad(
        ids,
        is_used,
        vec4(a.z.x, b.z.x, c.z.x, d.z.x),
        vec4(a.z.y, b.z.y, c.z.y, d.z.y),
        vec4(a.c.x, b.c.x, c.c.x, d.c.x),
        vec4(a.c.y, b.c.y, c.c.y, d.c.y),
        vec4(a.dz.x, b.dz.x, c.dz.x, d.dz.x),
        vec4(a.dz.y, b.dz.y, c.dz.y, d.dz.y),
        vec4(a.n, b.n, c.n, d.n),
    );
}

fn keep_one(quad: Quad, status: vec4<u32>, k: u32) {
    if quad.is_used[k] {
        let z = vec2(quad.x[k], quad.y[k]);
        keep(quad.ids[k], Lane(z, vec2(quad.cr[k], quad.ci[k]), vec2(quad.dx[k], quad.dy[k]), quad.n[k], status[k]));
    }
}

fn keep_quad(quad: Quad, escaped: vec4<bool>, repeats: vec4<bool>) {
    var status = select(vec4(RUNNING), vec4(UNDECIDED), quad.n >= vec4(this_round.limit));
    status = select(select(status, vec4(ESCAPED), escaped), vec4(MEMBER), repeats);
    keep_one(quad, status, 0u);
    keep_one(quad, status, 1u);
    keep_one(quad, status, 2u);
    keep_one(quad, status, 3u);
}
