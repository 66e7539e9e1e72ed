// The cardioid and period-2 bulb tests, as in src/formula.rs.

#import pattern
#import rounds

// `point` is in the kernel's own units.
fn is_well_inside(point: vec2<f32>) -> bool {
    if JULIA || !SHORTCUTS {
        return false;
    }
    // Far points are held where their fourth powers are finite.
    let c = clamp(batch.origin + point * batch.scale, vec2(-4.0), vec2(4.0));
    let q = (c.x - 0.25) * (c.x - 0.25) + c.y * c.y;
    let cardioid = q * (q + c.x - 0.25) - 0.25 * c.y * c.y;
    let bulb = (c.x + 1.0) * (c.x + 1.0) + c.y * c.y - 0.0625;
    let offset = vec3(point - batch.center, 1.0);
    let by_planes = min(dot(batch.cardioid_plane.xyz, offset), dot(batch.bulb_plane.xyz, offset));
    return min(cardioid, bulb) < -batch.interior_margin || by_planes < 0.0;
}
