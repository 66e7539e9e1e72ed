// Colours a list of samples.

#import colorings

@group(0) @binding(0) var<uniform> items: vec4<u32>;
@group(0) @binding(6) var<storage, read_write> colors: array<vec2<u32>>;

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    if item < items.x {
        colors[item] = color_of(sample_at(item));
    }
}
