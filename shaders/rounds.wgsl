// What every kernel that runs in rounds shares: its round, and the state of its lanes.
//
// A lane that has not finished takes a slot for the next round and stores its state there. So the
// running lanes are always packed together, and a finished one costs nothing more.

#import constants
#import tally

override SHORTCUTS: bool = true;
// For src/gpu/diagnostics.rs.
override COUNTS_STEPS: bool = false;

@group(0) @binding(0) var<uniform> this_round: Round;
@group(0) @binding(1) var<storage, read_write> tally: Tally;
// A lane's state is a few parts of four words. Neighbouring lanes keep each part at neighbouring addresses.
@group(0) @binding(2) var<storage, read_write> state: array<vec4<u32>>;

fn is_first_round() -> bool {
    return this_round.is_first != 0u;
}

fn next_slot() -> u32 {
    return atomicAdd(&tally.queued, 1u);
}

// For a lane that goes on, and needs another page of the reference. It may have done nothing in this
// round. If that passed for quick work, the round on the right page would be made far too long.
fn report_idle() {
    atomicAdd(&tally.idle, 1u);
}

fn count_steps(kind: u32, steps: u32) {
    if COUNTS_STEPS {
        atomicAdd(&tally.step_counts[kind], steps);
    }
}

fn load(slot: u32, part: u32) -> vec4<u32> {
    return state[this_round.source + part * this_round.capacity + slot];
}

fn store(slot: u32, part: u32, value: vec4<u32>) {
    state[this_round.destination + part * this_round.capacity + slot] = value;
}
