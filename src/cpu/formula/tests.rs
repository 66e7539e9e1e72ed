//! The kernels against the plain step, at each SIMD level.

use super::sample;
use crate::{
    Control,
    cpu::scalar::is_fused,
    field::{Channels, Detail, Points},
    formula::{Program, Scalars, step},
    render::Job,
    testing::{any_formula, cpu, levels, scene, seeded},
};
use proptest::{collection::vec, prelude::*};

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn direct_and_perturbed_kernels_follow_the_plain_step(
        formula in any_formula(),
        offsets in vec([-50.0..50.0_f64, -50.0..50.0_f64], 1..200),
        julia in proptest::sample::select(vec!["none", "0.3,-0.2"]),
        limit in 1..150_u64,
        has_derivative in any::<bool>(),
    ) {
        let settings = format!("center 0.1,0 zoom 1.3 size 100x100 start 0.05,0 iterations {limit} julia {julia}");
        let scene = scene(&settings).with("formula", &formula).unwrap();
        let program = Program::of(&scene);
        let renderer = cpu();
        let control = Control::new();
        let [direct, deep] = ["f64", "deep"].map(|precision| {
            let scene = scene.clone().with("precision", precision).unwrap();
            Job::new(&renderer, &control).painter(&scene, Channels::COUNTS).unwrap().plan.view
        });
        let offsets: Points = offsets.into_iter().collect();
        let detail = if has_derivative { Detail::DISTANCE } else { Detail::SMOOTH };
        for level in levels() {
            let [(points, found), (_, perturbed)] = [&direct, &deep].map(|view| {
                let points = view.list(offsets.clone()).points(0..offsets.len());
                let field = sample(level, view, &program, &view.task_for(detail), &points, &control).unwrap();
                (points, field)
            });
            let mut differing = 0;
            for (index, point) in points.iter().enumerate() {
                let c = direct.task.julia.unwrap_or(point);
                let mut z = [point[0] + 0.05, point[1]];
                let escapes = |&n: &u64| {
                    let has_escaped = z[0] * z[0] + z[1] * z[1] > 4.0;
                    z = step(&mut Scalars::<f64>::new(is_fused(level)), program.line_after(n), z, &c);
                    has_escaped
                };
                prop_assert_eq!(found.count(index), (1..=limit).find(escapes).unwrap_or(0));
                let distances = [&found, &perturbed].map(|field| field.distances.get(index).copied().unwrap_or_default());
                let is_alike = (found.smooth(index) - perturbed.smooth(index)).abs() < 1e-3
                    && (0..2).all(|part| (distances[0][part] - distances[1][part]).abs() < 1e-3 * (1.0 + distances[0][part].abs()));
                differing += usize::from(!is_alike);
            }
            // A chaotic orbit may magnify the rounding.
            prop_assert!(differing <= offsets.len() / 30, "{differing} at {level:?}");
        }
    }
}
