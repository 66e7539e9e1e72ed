//! Which arithmetic a view needs.

use crate::{
    formula::Program,
    number::Wide,
    scene::{Precision, Scene},
};

/// Rounding near a parabolic point can stall `f32` for ever once an orbit takes this long to pass.
const LONGEST_F32_ORBIT: u64 = 2048;

/// The scene's precision. For `auto`, the cheapest whose rounding moves a point by less than about
/// 1/100 of a pixel.
pub(super) fn precision_for(scene: &Scene, limit: u64, is_on_gpu: bool) -> Precision {
    if let Some(named) = scene.precision {
        return named;
    }
    let size = scene
        .center
        .to_f64()
        .into_iter()
        .fold(1.0, |size, part| part.abs().max(size));
    let pitch = scene.viewport().finest_pitch().to_f64()[0] / size;
    // Near its critical point a Julia set squares the differences between pixels.
    let (f32_pitch, f64_pitch) = if scene.julia.is_some() {
        (
            1e-3,
            if Program::of(scene).highest_degree() == 2 {
                1e-6
            } else {
                1e-4
            },
        )
    } else {
        (4e-5, 1e-13)
    };
    if pitch >= f32_pitch && limit <= LONGEST_F32_ORBIT && scene.fits_f32() {
        Precision::F32
    } else if pitch >= f64_pitch && !is_on_gpu {
        Precision::F64
    } else {
        Precision::Deep
    }
}

/// Whether rounding a stretched view's differences to `f32` moves its corners by 1/50 of a pixel's short side.
pub(super) fn is_too_stretched_for_gpu(scene: &Scene) -> bool {
    let [width, height] = scene.size.to_f64();
    let rounding =
        libm::hypot(width, height) / 2.0 * scene.stretch.ratio() * f64::from(f32::EPSILON) / 2.0;
    scene.stretch.factor != 1.0 && rounding > 0.02
}

/// The scene's named precision, if neighbouring pixels fall on the same number in it.
pub(crate) fn runs_out(scene: &Scene) -> Option<Precision> {
    let precision = scene.precision?;
    let viewport = scene.viewport();
    let reach = viewport.radius() * viewport.unit();
    let size = Wide::real(
        scene
            .center
            .to_f64()
            .into_iter()
            .fold(0.0, |size, part| part.abs().max(size))
            + reach,
    );
    let spacing = match precision {
        Precision::Q12 => -12,
        Precision::Q13 => -13,
        Precision::F32 => size.exponent.max(-126) - 23,
        Precision::F64 => size.exponent.max(-1022) - 52,
        Precision::Deep | Precision::Integer => return None,
    };
    (viewport.finest_pitch().exponent < spacing).then_some(precision)
}
