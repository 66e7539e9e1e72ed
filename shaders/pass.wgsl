// What the stages that take one dispatch share.

#import constants

// A dispatch is laid out in rows, since one dimension may be too short for it.
fn item_of(invocation: vec3<u32>) -> u32 {
    return invocation.y * (PASS_ROW * PASS_WORKGROUP) + invocation.x;
}

// A colour is three 16-bit levels of linear light, stored as src/color/srgb.rs has them.
fn unpack_color(words: vec2<u32>) -> vec3<u32> {
    return vec3(words.x & 0xffffu, words.x >> 16u, words.y);
}

fn pack_color(color: vec3<u32>) -> vec2<u32> {
    return vec2(color.r | (color.g << 16u), color.b);
}

fn mean(sum: vec3<u32>, count: u32) -> vec3<u32> {
    return (sum + count / 2u) / count;
}

fn mix_colors(first: vec3<u32>, second: vec3<u32>, share: f32) -> vec3<u32> {
    return vec3<u32>(vec3<f32>(first) + (vec3<f32>(second) - vec3<f32>(first)) * share + 0.5);
}
