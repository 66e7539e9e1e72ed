// A lane of shaders/perturb.wgsl, and its state between rounds.

#import reference
#import rounds
#import wide

// Above this |δ|², a step's result is still a normal f32.
const SMALLEST_PLAIN_NORM: f32 = 1e-28;

// The parts of a lane's state. The last is only for derivatives and statistics.
const POSITION: u32 = 0;
const MANTISSAS: u32 = 1;
const SAVED: u32 = 2;
const DERIVATIVE: u32 = 3;

// z_n = Z_m + δ.
struct Lane {
    // n counts from the start of the epoch.
    epoch: u32,
    n: u32,
    m: u32,
    delta: Wide,
    dz: Wide,
    // An earlier state. If m and δ come round to it exactly, they will do so for ever.
    saved_n: u32,
    saved_m: u32,
    saved_delta: Wide,
    notes: Notes,
}

// What stays the same for a lane.
struct Pixel {
    delta_c: Wide,
    // What each step adds to the derivative.
    unit: Wide,
    bound: f32,
    c: vec2<f32>,
}

// The limit, counted from the start of the lane's epoch. A distant one is cut short, but is still
// further than a lane goes before its epoch is brought up to date.
fn limit_of(lane: Lane) -> u32 {
    if !HAS_EPOCHS {
        return batch.limit.x;
    }
    let left = minus(batch.limit, whole_count(0u, lane.epoch));
    return select(left.x, 0xffffffffu, left.y > 0u);
}

fn update_epoch(lane: ptr<function, Lane>) {
    if HAS_EPOCHS && (*lane).n > EPOCH {
        (*lane).epoch++;
        (*lane).n -= EPOCH;
        (*lane).saved_n = 0u;
    }
}

// Brent's method: the state is saved each time that n has grown by half.
fn save_if_due(lane: ptr<function, Lane>) {
    if SHORTCUTS && (*lane).n - (*lane).saved_n >= (*lane).saved_n / 2u {
        (*lane).saved_n = (*lane).n;
        (*lane).saved_m = (*lane).m;
        (*lane).saved_delta = (*lane).delta;
    }
}

// Whether the lane has come back to its saved state. That needs at least one step since it was saved.
fn repeats(lane: Lane) -> bool {
    let has_same_delta = (lane.delta.exponent == lane.saved_delta.exponent) & all(lane.delta.mantissa == lane.saved_delta.mantissa);
    return SHORTCUTS & (lane.n != lane.saved_n) & (lane.m == lane.saved_m) & has_same_delta;
}

// `position` is that part of the state, which also holds the lane's id.
fn load_lane(slot: u32, position: vec4<u32>) -> Lane {
    let mantissas = bitcast<vec4<f32>>(load(slot, MANTISSAS));
    let saved = load(slot, SAVED);
    var dz = ZERO;
    var notes = first_notes();
    if has_derivative() || has_statistic() {
        let derivative = load(slot, DERIVATIVE);
        notes = unpack_notes(derivative.w);
        dz = Wide(bitcast<vec2<f32>>(derivative.xy), bitcast<i32>(derivative.z));
    }
    let delta = Wide(mantissas.xy, bitcast<i32>(position.w));
    return Lane(select(0u, saved.w, HAS_EPOCHS), position.y, position.z, delta, dz, saved.x, saved.y, Wide(mantissas.zw, bitcast<i32>(saved.z)), notes);
}

fn store_lane(id: u32, lane: Lane) {
    if !is_on_page(lane.m) {
        report_idle();
    }
    let slot = next_slot();
    store(slot, POSITION, vec4(id, lane.n, lane.m, bitcast<u32>(lane.delta.exponent)));
    store(slot, MANTISSAS, bitcast<vec4<u32>>(vec4(lane.delta.mantissa, lane.saved_delta.mantissa)));
    store(slot, SAVED, vec4(lane.saved_n, lane.saved_m, bitcast<u32>(lane.saved_delta.exponent), lane.epoch));
    if has_derivative() || has_statistic() {
        store(slot, DERIVATIVE, vec4(bitcast<vec2<u32>>(lane.dz.mantissa), bitcast<u32>(lane.dz.exponent), pack_notes(lane.notes)));
    }
}
