// From finished lanes to samples. The twin of src/cpu/smooth.rs.

const LARGE_NORM: f32 = 2048.0;
const MOST_STEPS: u32 = 32;
const FAR: f32 = 1e15;

struct Smoothing {
    // A lane's constant is origin + c · scale.
    origin: vec2<f32>,
    // The steps in pixels for one unit of the derivative's real and imaginary direction.
    real: vec2<f32>,
    imaginary: vec2<f32>,
    scale: f32,
    // What each step adds to the derivative.
    unit: f32,
    lanes: u32,
    // 0 for counts, 1 with fractions, 2 with distances too.
    detail: u32,
}

@group(0) @binding(0) var<uniform> job: Smoothing;
@group(0) @binding(1) var<storage, read> lanes: array<Lane>;
@group(0) @binding(2) var<storage, read_write> samples: array<Sample>;
@group(0) @binding(3) var<storage, read_write> finished: atomic<u32>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= job.lanes {
        return;
    }
    let lane = lanes[invocation.x];
    var found = Sample(select(0u, lane.n, lane.status == ESCAPED), 0.0, vec2(0.0));
    if lane.status == ESCAPED && job.detail > 0u {
        let c = clamp(job.origin + bitcast<vec2<f32>>(lane.c) * job.scale, vec2(-FAR), vec2(FAR));
        var z = clamp(bitcast<vec2<f32>>(lane.z), vec2(-FAR), vec2(FAR));
        // Scaled to size 1, a derivative cannot overflow in the steps to come.
        let scale = 1.0 / max(abs(lane.dz.x) + abs(lane.dz.y), 1e-20);
        var dz = lane.dz * scale;
        var steps = 0u;
        for (; steps < MOST_STEPS && dot(z, z) < LARGE_NORM; steps++) {
            dz = 2.0 * vec2(z.x * dz.x - z.y * dz.y, z.x * dz.y + z.y * dz.x) + vec2(min(job.unit * scale, 1e6), 0.0);
            z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        }
        let log_norm = log2(max(dot(z, z), 2.0));
        found.fraction = f32(steps) + 2.0 - log2(log_norm);
        if job.detail > 1u {
            // z·ln|z| / dz
            let away = vec2(dot(z, dz), z.y * dz.x - z.x * dz.y) * (0.34657359 * log_norm / max(dot(dz, dz), 1e-12));
            let in_pixels = clamp(away, vec2(-FAR), vec2(FAR)) * min(scale, FAR);
            found.distance = clamp(job.real * in_pixels.x + job.imaginary * in_pixels.y, vec2(-FAR), vec2(FAR));
        }
    }
    samples[invocation.x] = found;
    if lane.status != RUNNING {
        atomicAdd(&finished, 1u);
    }
}
