// A field that stays on the GPU is an array of these. src/field/mod.rs says what they mean.

struct Sample {
    count: u32,
    fraction: f32,
    distance: vec2<f32>,
}
