//! The scenes that `verify` checks unless it is given one. Together they run every stage.

use crate::{
    error::Result,
    scene::{Coloring, CycleMeasure, Precision, SEAHORSE, Scene},
};

/// Dinkydau's "Flake", the usual test for glitches: most of its pixels pass far nearer to zero than the
/// reference does, and come out wrong unless they are rebased there.
const FLAKE: &str = "\
    -1.9999661944503703041843468850635057967553124154072485151176192294480158424234268438137612977886891\
    3812287046406560949864353810575744772166485672496092803920095332,\
    3.00138243679093832407249730397759249873468311907733352701742572801204749756148235811856472992884140\
    75519224186504978181625478529e-34";
const PERIOD_21: &str = "-4.0067117824623236066e-8,0.99999998660823443490695389";
/// z² + c in a form that goes to the kernels of the other formulas.
const DISGUISED_SQUARE: &str = "negx negy sqr add";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Still,
    Film,
    Orbits,
}

pub(crate) struct Check {
    pub name: String,
    pub kind: Kind,
    pub scene: Scene,
}

pub(crate) fn built_in_checks() -> Result<Vec<Check>> {
    use Precision::{Deep, F32, Integer, Q12, Q13};
    let at = |settings: &str| format!("center {SEAHORSE} {settings}");
    let edge = at("zoom 9 size 96x64 iterations 300");
    let mut checks = Vec::new();
    let mut add = |kind: Kind, name: &str, precisions: &[Precision], settings: &str| {
        for precision in precisions {
            let scene = Scene::from_words(&format!("{settings} precision {precision}"));
            checks.push(scene.map(|scene| Check {
                name: name.to_owned(),
                kind,
                scene,
            }));
        }
    };
    let mut still = |name: &str, precisions: &[Precision], settings: &str| {
        add(Kind::Still, name, precisions, settings)
    };
    still(
        "whole set",
        &[Q12, Q13, F32],
        "size 641x481 iterations 1000",
    );
    still(
        "valley",
        &[Q12, Q13, F32],
        &at("zoom 30 size 333x217 iterations 2000 samples 2"),
    );
    still(
        "Julia set",
        &[Q12, Q13, F32],
        "julia -0.8,0.156 size 320x200 iterations 500 rotate 20",
    );
    still(
        "long orbits",
        &[Q12, F32],
        "center -0.75,0.05 zoom 9 size 48x32 iterations 200000",
    );
    still(
        "spiral 4e10",
        &[Deep, Integer],
        &at("zoom 4e10 size 128x72 iterations 10000"),
    );
    still(
        "minibrot 1e31",
        &[Deep, Integer],
        &at("zoom 1.5e31 size 48x32 iterations 100000"),
    );
    still(
        "flake 3e157",
        &[Deep, Integer],
        &format!("center {FLAKE} zoom 3e157 size 48x27 iterations 50000"),
    );
    // Pixels pass near zero again and again here, in a view too shallow for skips.
    still(
        "glitches 2e6",
        &[Deep, Integer],
        "center -1.7499,0.000012 zoom 2e6 size 96x54 iterations 6000",
    );
    still(
        "dendrite 1e1000",
        &[Deep, Integer],
        "center 0,1 zoom 1e1000 size 160x90 iterations 4000",
    );
    still(
        "Julia set 1e50",
        &[Deep, Integer],
        "julia 0,1 zoom 1e50 size 160x90 iterations 1000",
    );
    still(
        "basilica",
        &[Deep],
        "julia -1,0 center 0.3,0.2 zoom 2 size 64x36 iterations 200",
    );
    // With a constant past 2, real orbits leave the escape radius and come back. In floats, the smooth counts
    // of those are noise.
    still(
        "Julia dust",
        &[Integer],
        "julia -2.1,0 center -1.033,0 span 0.02 size 2001x1 iterations 100",
    );
    still(
        "tip 1e30",
        &[Deep, Integer],
        "center -2,0 zoom 1e30 size 64x36 iterations 300",
    );
    // Its reference ends early, at the period of a minibrot that is too small to see.
    still(
        "short orbit 1e10",
        &[Deep],
        &format!("center {PERIOD_21} zoom 1e10 size 64x36 iterations 1000"),
    );
    still(
        "deep ship",
        &[Deep],
        "formula burning-ship center -1.86119429534804518509,-0.0034420363715231379 zoom 1.2e7 size 64x36 iterations 2000",
    );
    still(
        "burning ship",
        &[F32, Deep],
        "formula burning-ship center -0.45,-0.5 zoom 1.4 size 160x120 iterations 100",
    );
    still(
        "hybrid 1e400",
        &[Deep],
        "formula mandelbrot,burning-ship center -1.8,0 zoom 1e400 size 64x36 iterations 5000",
    );
    still(
        "cubic tricorn",
        &[F32],
        "formula tricorn power 3 center 0,0 zoom 1.3 size 96x64 iterations 100 slope 0.7",
    );
    for coloring in Coloring::ALL {
        still(
            &format!("{coloring} colours"),
            if coloring.needs_orbits() {
                &[F32, Deep]
            } else {
                &[F32, Integer]
            },
            &format!("{edge} coloring {coloring}"),
        );
    }
    for (name, settings) in [
        (
            "stripes 1e1000",
            "center 0,1 zoom 1e1000 iterations 4000 coloring stripes",
        ),
        (
            "ship's point trap",
            "formula burning-ship center -1.8,0 zoom 1e40 iterations 1000 trap point",
        ),
    ] {
        still(name, &[Deep], &format!("{settings} size 64x36"));
    }
    for measure in CycleMeasure::ALL {
        still(
            &format!("interior {measure}"),
            &[F32],
            &format!("{edge} interior {measure}"),
        );
    }
    still("slope light", &[F32, Deep], &format!("{edge} slope 0.7"));
    still(
        "adaptive samples",
        &[Q12, F32, Integer],
        &format!("{edge} samples auto"),
    );
    still("relief", &[Q12, F32], &format!("{edge} relief true"));
    add(Kind::Film, "film frames", &[Q12, F32, Deep, Integer], &edge);
    add(
        Kind::Orbits,
        "orbit density",
        &[Q12, Q13],
        "center 0,0 zoom 1 size 201x199 iterations 300",
    );
    let mut checks: Vec<Check> = checks.into_iter().collect::<Result<_>>()?;
    let is_prone_to_glitches = |check: &&Check| {
        matches!(&*check.name, "flake 3e157" | "glitches 2e6")
            && check.scene.precision == Some(Deep)
    };
    let as_formula = |check: &Check| {
        Ok(Check {
            name: format!("{}, as a formula", check.name),
            kind: Kind::Still,
            scene: check.scene.clone().with("formula", DISGUISED_SQUARE)?,
        })
    };
    let twins: Vec<Check> = checks
        .iter()
        .filter(is_prone_to_glitches)
        .map(as_formula)
        .collect::<Result<_>>()?;
    checks.extend(twins);
    Ok(checks)
}
