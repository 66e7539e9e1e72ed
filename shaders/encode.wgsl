// Dithers rows of colours to sRGB bytes.

#import pass
#import srgb

// Four bytes a pixel in padded rows, for a texture. Otherwise three, with no padding.
override FOR_TEXTURE: bool = false;

struct Encoding {
    width: u32,
    rows: u32,
    // For a texture, the pixels from one row to the next.
    stride: u32,
}

@group(0) @binding(0) var<uniform> job: Encoding;
@group(0) @binding(2) var<storage, read> colors: array<vec2<u32>>;
// Each row's row of colours, and a byte for each of its four dither thresholds.
@group(0) @binding(3) var<storage, read> rows: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read_write> bytes: array<u32>;

// A place past the end of a row is at the start of the next.
fn next_place(place: vec2<u32>) -> vec2<u32> {
    return select(vec2(place.x + 1u, place.y), vec2(0u, min(place.y + 1u, job.rows - 1u)), place.x + 1u == job.width);
}

// Red in the lowest byte.
fn encode(place: vec2<u32>) -> u32 {
    let row = rows[place.y];
    let threshold = (row.y >> (8u * (place.x % 4u))) & 0xffu;
    let codes = (perceived(unpack_color(colors[row.x * job.width + place.x])) + threshold) & vec3(0xff00u);
    return (codes.r >> 8u) | codes.g | (codes.b << 8u);
}

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    // Four pixels make three whole words.
    let pixel = select(4u * item, item, FOR_TEXTURE);
    let row = pixel / job.width;
    if row >= job.rows {
        return;
    }
    let first = vec2(pixel - row * job.width, row);
    let a = encode(first);
    if FOR_TEXTURE {
        bytes[row * job.stride + first.x] = a | 0xff000000u;
        return;
    }
    let second = next_place(first);
    let third = next_place(second);
    let b = encode(second);
    let c = encode(third);
    let d = encode(next_place(third));
    bytes[3u * item] = a | (b << 24u);
    bytes[3u * item + 1u] = (b >> 8u) | (c << 16u);
    bytes[3u * item + 2u] = (c >> 16u) | (d << 8u);
}
