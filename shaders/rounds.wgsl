// What the escape-time kernels share. Each is compiled with this file in front of it.
//
// A dispatch is one round: the lanes named in `queue` take a bounded number of steps, and those
// still running are named in `next_queue`, so finished pixels cost nothing more.

override WORKGROUP: u32 = 64;
override SHORTCUTS: bool = true;
override DERIVATIVE: bool = false;

struct Round {
    lanes: u32,
    steps: u32,
    limit: u32,
    // The first round takes every lane in order, and reads no queue.
    is_first: u32,
    // The escape radius squared.
    bound: f32,
    // What each step adds to the derivative.
    unit: f32,
}

struct Queue {
    length: u32,
    ids: array<u32>,
}

struct GrowingQueue {
    length: atomic<u32>,
    ids: array<u32>,
}

@group(0) @binding(0) var<uniform> this_round: Round;
@group(0) @binding(1) var<storage, read_write> lanes: array<Lane>;
@group(0) @binding(2) var<storage, read> queue: Queue;
@group(0) @binding(3) var<storage, read_write> next_queue: GrowingQueue;

// Places past the end repeat the last lane.
fn lane_id(place: u32) -> u32 {
    let held = min(place, this_round.lanes - 1u);
    return select(queue.ids[held], held, this_round.is_first != 0u);
}

fn keep(id: u32, lane: Lane) {
    // Each word stored costs a software adapter as much as several steps.
    lanes[id].z = lane.z;
    lanes[id].n = lane.n;
    lanes[id].status = lane.status;
    if DERIVATIVE {
        lanes[id].dz = lane.dz;
    }
    if lane.status == RUNNING {
        next_queue.ids[atomicAdd(&next_queue.length, 1u)] = id;
    }
}
