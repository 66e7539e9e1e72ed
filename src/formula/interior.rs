//! The known interior of z² + c.

use crate::scene::Precision;

/// Two functions that are negative just inside the main cardioid and the period-2 bulb.
/// `shaders/interior.wgsl` has them too.
#[inline(always)]
fn shapes([x, y]: [f64; 2]) -> [f64; 2] {
    let q = (x - 0.25) * (x - 0.25) + y * y;
    let cardioid = q * (q + x - 0.25) - 0.25 * y * y;
    let bulb = (x + 1.0) * (x + 1.0) + y * y - 0.0625;
    [cardioid, bulb]
}

/// How far inside a shape a point must be for rounding not to carry it out. A test iterates every
/// fixed-point c that this lets through.
pub(crate) fn interior_margin(precision: Precision) -> f64 {
    match precision {
        Precision::Q12 | Precision::Q13 | Precision::Integer => 4e-3,
        Precision::F32 => 1e-5,
        Precision::F64 | Precision::Deep => 1e-13,
    }
}

#[inline(always)]
pub(crate) fn is_well_inside(c: [f64; 2], margin: f64) -> bool {
    let [cardioid, bulb] = shapes(c);
    (cardioid < -margin) | (bulb < -margin)
}

/// The same test for a view too small for `f32` to tell its points apart. The point `center` + δ, with
/// |δ| ≤ `reach`, is well inside if, for either plane, `height` + `slope` · δ / `reach` is negative.
#[derive(Debug, Clone, Copy)]
pub(crate) struct InteriorPlane {
    pub height: f64,
    pub slope: [f64; 2],
}

impl InteriorPlane {
    pub const NEVER: Self = Self {
        height: 1.0,
        slope: [0.0; 2],
    };

    pub fn around(center: [f64; 2], reach: f64, margin: f64) -> [Self; 2] {
        /// Near the set, neither shape bends away from its tangent by more than this times |δ|².
        const CURVATURE: f64 = 50.0;
        /// Covers the rounding of the plane to `f32`.
        const SLACK: f64 = 1e-5;
        let [x, y] = center;
        if libm::hypot(x, y) > 2.0 || reach > 1e-2 {
            return [Self::NEVER; 2];
        }
        let p = x - 0.25;
        let q = p * p + y * y;
        let gradients = [
            [
                2.0 * p * (2.0 * q + p) + q,
                2.0 * y * (2.0 * q + p) - 0.5 * y,
            ],
            [2.0 * (x + 1.0), 2.0 * y],
        ];
        [0, 1].map(|shape| {
            let height = shapes(center)[shape] + margin + CURVATURE * reach * reach;
            let [across, up] = gradients[shape].map(|part| part * reach);
            let size = (height.abs() + libm::hypot(across, up)).max(f64::MIN_POSITIVE);
            Self {
                height: height / size + SLACK,
                slope: [across / size, up / size],
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn the_planes_agree_with_the_shapes_along_their_edges(
            (angle, is_bulb) in (0.3..6.0_f64, any::<bool>()),
            order in -10.0..-2.0_f64,
            [right, up] in [-0.7..0.7_f64, -0.7..0.7_f64],
        ) {
            let on_circle = |turns: f64, radius: f64| [radius * (turns * angle).cos(), radius * (turns * angle).sin()];
            let (first, second) = if is_bulb { (on_circle(1.0, 0.25), [1.0, 0.0]) } else { (on_circle(1.0, 0.5), on_circle(2.0, 0.25)) };
            let center = [first[0] - second[0], first[1] - second[1]];
            let reach = 10_f64.powf(order);
            let planes = InteriorPlane::around(center, reach, 1e-13);
            let is_passed = planes.iter().any(|plane| plane.height + plane.slope[0] * right + plane.slope[1] * up < 0.0);
            let point = [center[0] + right * reach, center[1] + up * reach];
            prop_assert!(!is_passed || is_well_inside(point, 1e-13));
            prop_assert!(is_passed || !is_well_inside(point, 2e-13 + 100.0 * reach * reach + 1e-4 * reach));
        }
    }
}
