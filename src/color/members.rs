//! The colours of members that have a measure. They are darker than the palette, so that the set's edge
//! still shows. `shaders/colorings.wgsl` does the same.

use super::{Linear, Shading, shade::mix};
use crate::{
    field::{Field, MEMBER},
    number::quick_log2,
    scene::CycleMeasure,
};

/// Each period lies this far round the palette from the one before, in 2⁻³² of a turn. The golden ratio
/// keeps any few periods far apart.
pub(crate) const GOLDEN_SHARE: u32 = 0x61c8_8647;
/// Places in the palette are counted from its lightest colour.
pub(crate) const FIRST_PERIOD_TURNS: f32 = 0.27;
pub(crate) const PERIOD_BRIGHTNESS: f32 = 0.5;
pub(crate) const MULTIPLIER_TURNS: f32 = 0.4;
/// A *depth* is the distance to the edge, in heights of the image. Each halving of it takes these turns.
pub(crate) const DEPTH_TURNS: f32 = -0.075;
pub(crate) const SHALLOWEST: f32 = 1e-4;
pub(crate) const HALF_LIT_DEPTH: f32 = 0.03;

impl Shading {
    pub(super) fn shade_members(
        &self,
        measure: CycleMeasure,
        field: &Field,
        colors: &mut [Linear],
    ) {
        let table = &self.gradient().table;
        let start = self.interior_offset() as f32;
        let density = self.density as f32;
        for (index, color) in colors.iter_mut().enumerate() {
            let value = field.measures[index];
            if field.counts[index] != MEMBER || value <= 0.0 {
                continue;
            }
            let (turns, brightness) = match measure {
                CycleMeasure::Period => {
                    let phase = (value as u32).wrapping_sub(1).wrapping_mul(GOLDEN_SHARE);
                    (
                        phase as f32 / 2_f32.powi(32) + FIRST_PERIOD_TURNS,
                        PERIOD_BRIGHTNESS,
                    )
                }
                CycleMeasure::Multiplier => {
                    (MULTIPLIER_TURNS * density * value, 1.0 - value * value)
                }
                CycleMeasure::Distance => {
                    let [x, y] = field.distances[index];
                    let depth = (x.hypot(y) / self.height).min(1.0);
                    let turns = DEPTH_TURNS * density * quick_log2(depth + SHALLOWEST);
                    (turns, depth / (depth + HALF_LIT_DEPTH))
                }
            };
            let entry = ((start + turns).rem_euclid(1.0) * table.len() as f32 + 0.5) as usize;
            *color = mix(Linear::default(), table[entry % table.len()], brightness);
        }
    }
}
