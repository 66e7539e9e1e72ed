// Makes each lane's coordinates. src/pipeline/pattern.rs defines the tables.

#import constants

// Some of a pattern's positions, and the question put to them.
struct Batch {
    // The batch's place among the positions, and among the samples.
    first: u32,
    destination: u32,
    columns: u32,
    has_selection: u32,
    // The low word, and then the high one.
    limit: vec2<u32>,
    // The escape radius squared.
    bound: f32,
    // The first derivative, and what each step adds to it.
    unit: f32,
    derivative_step: f32,
    // In the bits of the kernel's own number type.
    julia: vec2<u32>,
    // A lane's constant is origin + point · scale.
    origin: vec2<f32>,
    // How the real and the imaginary part of u change with a pixel's offset.
    real: vec2<f32>,
    imaginary: vec2<f32>,
    // The view's centre as a point of the kernel.
    center: vec2<f32>,
    scale: f32,
    interior_margin: f32,
    // In an inner view, a lane's point is the pattern's times this.
    factor: vec2<f32>,
    // Each is a slope and a height, over a point's offset from `center`.
    cardioid_plane: vec4<f32>,
    bulb_plane: vec4<f32>,
    // Beside c = −2: the same for |c|² past the radius, and then the factor of the offset's square.
    tip: vec4<f32>,
}

override JULIA: bool = false;

@group(0) @binding(3) var<uniform> batch: Batch;
// The columns, and then the rows. A float column takes one entry, and anything else two.
@group(0) @binding(4) var<storage, read> tables: array<vec2<u32>>;
@group(0) @binding(5) var<storage, read> selection: array<u32>;

// The column and the row of a lane of the batch.
fn place_of(id: u32) -> vec2<u32> {
    var position = batch.first + id;
    if batch.has_selection != 0u {
        position = selection[position];
    }
    let row = position / batch.columns;
    return vec2(position - row * batch.columns, row);
}

fn float_point(id: u32) -> vec2<f32> {
    let place = place_of(id);
    let row = batch.columns + 2u * place.y;
    let column = bitcast<vec2<f32>>(tables[place.x]);
    let shift = bitcast<vec2<f32>>(tables[row]);
    let scale = bitcast<f32>(tables[row + 1u].x);
    return clamp(column * scale + shift, vec2(-FAR), vec2(FAR));
}

fn constant_of(point: vec2<f32>) -> vec2<f32> {
    return clamp(batch.origin + point * batch.scale, vec2(-FAR), vec2(FAR));
}

// Whether |c| is past the escape radius, by less than f32 could show. Away from c = −2, `tip` is zero.
fn is_past_the_tip(point: vec2<f32>) -> bool {
    let offset = point - batch.center;
    return dot(batch.tip, vec4(offset, 1.0, dot(offset, offset))) > 0.0;
}

// The sum of two 64-bit numbers, low word first, rounded to its high word with halves away from zero.
fn rounded_sum(a: vec2<u32>, b: vec2<u32>) -> i32 {
    let low = a.x + b.x;
    let high = bitcast<i32>(a.y + b.y + u32(low < a.x));
    return high + i32(low >= 0x80000000u + u32(high < 0));
}

fn fixed_point(id: u32) -> vec2<i32> {
    return clamp(whole_point(id), vec2(-32768), vec2(32767));
}

fn whole_point(id: u32) -> vec2<i32> {
    let place = place_of(id);
    let column = 2u * place.x;
    let row = 2u * (batch.columns + place.y);
    return vec2(rounded_sum(tables[column], tables[row]), rounded_sum(tables[column + 1u], tables[row + 1u]));
}
