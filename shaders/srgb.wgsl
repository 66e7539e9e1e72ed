// From linear light to sRGB, by the CPU's own table, so that both give the same bytes.

// Two entries a word.
@group(0) @binding(1) var<storage, read> srgb_table: array<u32>;

fn encode_level(light: u32) -> u32 {
    let word = srgb_table[light / 2u];
    return select(word & 0xffffu, word >> 16u, (light & 1u) != 0u);
}

// sRGB codes in 256ths.
fn perceived(color: vec3<u32>) -> vec3<u32> {
    return vec3(encode_level(color.r), encode_level(color.g), encode_level(color.b));
}
