// Draws one column of a landscape an invocation, as src/color/relief.rs does.

#import pass
#import samples

struct Terrain {
    columns: u32,
    rows: u32,
    image_rows: u32,
    within: f32,
    recession: f32,
    foreshortening: f32,
    summit: f32,
    lift: f32,
    // The tone's floor is `base` + `floor`.
    base: Long,
    floor: f32,
    spread: f32,
}

@group(0) @binding(0) var<uniform> terrain: Terrain;
@group(0) @binding(3) var<storage, read> colors: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read_write> image: array<vec2<u32>>;

fn height_at(row: u32, column: u32) -> f32 {
    let found = sample_at(min(row, terrain.rows - 1u) * terrain.columns + column);
    let rise = max(rise_from(terrain.base, found) - terrain.floor, 0.0);
    return select(rise / (rise + 2.0 * terrain.spread), 1.0, found.count == NO_ESCAPE);
}

// A matt surface with these slopes, under a low sun from the left and behind the viewer.
fn lit(color: vec3<u32>, east: f32, north: f32) -> vec3<u32> {
    let facing = (0.68 * east + 0.3 * north + 0.67) / sqrt(1.0 + east * east + north * north);
    return min(vec3<u32>(vec3<f32>(color) * (0.1 + 1.3 * max(facing, 0.0))), vec3(0xffffu));
}

// A sample as it shows on the screen.
struct Mark {
    y: f32,
    color: vec3<u32>,
}

fn mark_of(row: u32, column: u32) -> Mark {
    let depth = 1.0 / (1.0 - terrain.recession * (1.0 - 2.0 * (f32(row) + terrain.within) / f32(terrain.image_rows)));
    let steepness = terrain.summit / (2.0 * depth);
    let east = (height_at(row, column + 1u) - height_at(row, column - 1u)) * steepness;
    let north = (height_at(max(row, 1u) - 1u, column) - height_at(row + 1u, column)) * steepness / (depth * terrain.foreshortening);
    let color = lit(unpack_color(colors[row * terrain.columns + column]), east, north);
    return Mark(f32(row) - height_at(row, column) * terrain.lift / depth, color);
}

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let x = item_of(invocation);
    let width = terrain.columns - 2u;
    if x >= width {
        return;
    }
    // The ground is walked from the nearest row, and the image filled from the bottom.
    var row = terrain.rows - 1u;
    var drawn = terrain.image_rows;
    var last = Mark(FAR, vec3(0u));
    var mark = mark_of(row, x + 1u);
    // Each trip draws a pixel or goes on a row, which bounds the trips whatever neighbours do.
    while drawn > 0u {
        if mark.y <= f32(drawn - 1u) || row == 0u {
            drawn--;
            let color = mix_colors(mark.color, last.color, saturate((f32(drawn) - mark.y) / max(last.y - mark.y, 1e-6)));
            image[drawn * width + x] = pack_color(color);
        } else {
            row--;
            last = mark;
            mark = mark_of(row, x + 1u);
        }
    }
}
