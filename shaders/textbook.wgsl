// The shader as it is usually taught, for benchmarks: one pixel an invocation, a test at every step.

#import finish
#import rounds

override FIXED: bool = false;

// The parts of a lane's state.
const Z_AND_ID: u32 = 0;

fn rounded(product: i32, bits: u32) -> i32 {
    return sign(product) * ((abs(product) + (1i << (bits - 1u))) >> bits);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let kept = load(invocation.x, Z_AND_ID);
    let id = select(kept.z, invocation.x, is_first_round());
    var bits = kept.xy;
    var n = this_round.taken + 1u;
    let last = n + this_round.steps;
    if FIXED {
        let c = fixed_point(id);
        var z = select(bitcast<vec2<i32>>(bits), c, is_first_round());
        for (; n < last; n++) {
            let xx = rounded(z.x * z.x, 12u);
            let yy = rounded(z.y * z.y, 12u);
            if abs(z.x) >= 8192 || abs(z.y) >= 8192 || xx + yy >= 16384 {
                break;
            }
            z = vec2(xx - yy, rounded(z.x * z.y, 11u)) + c;
        }
        bits = bitcast<vec2<u32>>(z);
    } else {
        let c = float_point(id);
        var z = select(bitcast<vec2<f32>>(bits), c, is_first_round());
        for (; n < last && dot(z, z) <= 4.0; n++) {
            z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        }
        bits = bitcast<vec2<u32>>(z);
    }
    if n < last || n >= batch.limit.x {
        samples[batch.destination + id] = select(NO_ESCAPE, n, n < last);
    } else {
        let slot = next_slot();
        store(slot, Z_AND_ID, vec4(bits, id, 0u));
    }
}
