// What the host, the scheduler and a kernel tell each other about a batch. src/gpu/rounds.rs has the protocol.

#import constants

// One dispatch of a kernel. The scheduler writes it.
struct Round {
    // The size of the dispatch, which the GPU reads from here.
    groups: vec3<u32>,
    lanes: u32,
    steps: u32,
    // The steps of the earlier rounds.
    taken: u32,
    // The first round takes every lane in order, and loads no state.
    is_first: u32,
    // Where in `state` this round loads, and where it stores.
    source: u32,
    destination: u32,
    // The lanes of the whole batch.
    capacity: u32,
}

struct Tally {
    // The lanes that wait for the next round.
    queued: atomic<u32>,
    // Those among them that did not run through the last round, because they need another page.
    idle: atomic<u32>,
    // In fixed point, the highest count so far, once it is past LOW_COUNTS.
    highest: atomic<u32>,
    rounds: u32,
    taken: u32,
    // The steps of the last round, until `worked` has them.
    last_steps: u32,
    // Set at the start of a chain, whose first round always runs.
    must_run: u32,
    // Lanes times steps: what is left for this chain, and what it has surely done.
    budget: f32,
    worked: f32,
    // This chain's steps of each kind, if they are counted.
    step_counts: array<atomic<u32>, STEP_KINDS>,
}
