// Stands in for shaders/statistic_terms.wgsl in a kernel that has no statistic. Drivers copy a function into
// each of its callers before they drop dead code, so the real terms would double the time to compile.

fn noted(value: f32, z: vec2<f32>, c: vec2<f32>, log_degree: f32) -> f32 {
    return value;
}

fn noted_inside(value: f32, z: vec2<f32>, c: vec2<f32>, log_degree: f32) -> f32 {
    return value;
}
