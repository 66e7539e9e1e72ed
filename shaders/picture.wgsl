// Draws a picture in the window, from corners that are placed already.

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var filtering: sampler;

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) uv: vec2<f32>,
    @location(1) @interpolate(flat, either) brightness: f32,
}

@vertex
fn place(@location(0) corner: vec4<f32>, @location(1) brightness: f32) -> Corner {
    return Corner(vec4(corner.xy, 0.0, 1.0), corner.zw, brightness);
}

@fragment
fn paint(corner: Corner) -> @location(0) vec4<f32> {
    let color = textureSampleLevel(picture, filtering, corner.uv, 0.0);
    if color.a < 0.5 {
        discard;
    }
    return vec4(color.rgb * corner.brightness, color.a);
}
