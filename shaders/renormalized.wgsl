// Hands a lane on from the view of a minibrot's own set to the view around that. src/deep/renormalized.rs
// has the mathematics. Each view is a run of shaders/perturb.wgsl, the innermost first.

#import long_counts
#import reference
#import wide

// Whether lanes come from an inner view, and whether they go on to an outer one.
override HAS_INNER: bool = false;
override HAS_OUTER: bool = false;

// Where a lane left a view. The count is NO_ESCAPE if it never did.
struct Exit {
    count: u32,
    epoch: u32,
    z: Wide,
    dz: Wide,
}

// Two for each lane of the batch.
@group(0) @binding(8) var<storage, read_write> exits: array<vec4<u32>>;

fn leave(id: u32, exit: Exit) {
    exits[2u * id] = vec4(exit.count, exit.epoch, bitcast<vec2<u32>>(vec2(exit.z.exponent, exit.dz.exponent)));
    exits[2u * id + 1u] = bitcast<vec4<u32>>(vec4(exit.z.mantissa, exit.dz.mantissa));
}

// The lane's exit from the inner view, in this view's steps and units.
fn enter(id: u32) -> Exit {
    let whole = exits[2u * id];
    let mantissas = bitcast<vec4<f32>>(exits[2u * id + 1u]);
    // If this view's work is lost, the next must not take the inner view's for it.
    exits[2u * id].x = UNFINISHED;

    let turns = whole_count(whole.x, whole.y);
    let steps = Long(turns.x * page.period, turns.y * page.period + high_product(turns.x, page.period));
    let before = minus(steps, Long(1u, 0u));
    let epoch = select(0u, 2u * before.y + before.x / EPOCH, HAS_EPOCHS);
    let has_left = (whole.x != NO_ESCAPE) & (whole.x != UNFINISHED);
    return Exit(
        select(whole.x, steps.x - epoch * EPOCH, has_left),
        epoch,
        wide(product(mantissas.xy, page.to_z), bitcast<i32>(whole.z) + page.to_z_exponent),
        wide(product(mantissas.zw, page.to_z), bitcast<i32>(whole.w) + page.to_z_exponent),
    );
}
