// Colours a run of a film's rings. src/pipeline/film.rs describes them.

#import colorings

struct Ring {
    source: u32,
    stride: u32,
    destination: u32,
    samples: u32,
    turn: vec2<f32>,
}

// Rings of one length, in one chunk of samples.
struct Run {
    first: u32,
    rings: u32,
    samples: u32,
}

@group(0) @binding(0) var<uniform> run: Run;
@group(0) @binding(6) var<storage, read_write> colors: array<vec2<u32>>;
@group(0) @binding(7) var<storage, read> rings: array<Ring>;

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    let row = item / (run.samples + 1u);
    if row >= run.rings {
        return;
    }
    let ring = rings[run.first + row];
    let column = item - row * (run.samples + 1u);
    var found = sample_at(ring.source + select(column, 0u, column == run.samples) * ring.stride);
    found.distance = found.distance.x * ring.turn + found.distance.y * vec2(-ring.turn.y, ring.turn.x);
    colors[ring.destination + column] = color_of(found);
}
