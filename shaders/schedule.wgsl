// Sets up the next round of a chain, so that the host need not wait for the last.

#import tally

// How long a kernel's rounds may be.
struct Pace {
    lanes_a_group: u32,
    // Rounds are whole blocks of steps, so that no result depends on where they happen to end.
    block: u32,
    first_steps: u32,
    most_steps: u32,
    total_steps: u32,
    capacity: u32,
    // The parts in one half of the kernel's `state`.
    half: u32,
}

// Higher than any limit, and far enough from the end of u32 for one more round.
const MOST_TAKEN: u32 = 0xf0000000;

@group(0) @binding(0) var<uniform> pace: Pace;
@group(0) @binding(1) var<storage, read_write> tally: Tally;
@group(0) @binding(2) var<storage, read_write> next: Round;

@compute @workgroup_size(1)
fn main() {
    let lanes = atomicLoad(&tally.queued);
    tally.worked += f32(lanes - atomicExchange(&tally.idle, 0u)) * f32(tally.last_steps);
    tally.last_steps = 0u;

    // Early rounds are short, because most pixels finish early.
    let wanted = clamp(3u * min(tally.taken, pace.most_steps), pace.first_steps, pace.most_steps);
    let affordable = u32(clamp(tally.budget / f32(max(lanes, 1u)), 0.0, f32(wanted)));
    if lanes == 0u || (affordable < wanted && tally.must_run == 0u) {
        next.groups = vec3(0u, 1u, 1u);
        return;
    }

    let steps = min(max(affordable / pace.block, 1u) * pace.block, pace.total_steps - tally.taken);
    let groups = vec3((lanes + pace.lanes_a_group - 1u) / pace.lanes_a_group, 1u, 1u);
    let source = (tally.rounds % 2u) * pace.half;
    next = Round(groups, lanes, steps, tally.taken, u32(tally.rounds == 0u), source, pace.half - source, pace.capacity);

    atomicStore(&tally.queued, 0u);
    tally.rounds += 1u;
    tally.taken = min(tally.taken + steps, MOST_TAKEN);
    tally.last_steps = steps;
    tally.must_run = 0u;
    tally.budget -= f32(lanes) * f32(steps);
}
