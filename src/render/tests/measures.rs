//! Orbits' statistics and members' cycles, against plain definitions and known answers.

use crate::{
    Control, Renderer, Scene,
    field::{Channels, Field, MEMBER},
    formula::{Noting, Program, Scalars, Statistic, step},
    render::{Device, Job, SampleMemo},
    testing::{SEAHORSE, cpu, gpu, on_every_adapter, scene},
};

const STATISTICS: [&str; 6] = [
    "coloring stripes",
    "coloring triangle",
    "trap point",
    "trap cross",
    "trap circle",
    "coloring decomposition",
];

fn raw(renderer: &Renderer, scene: &Scene) -> Field {
    renderer
        .whole(scene, Channels::RAW, &Control::new())
        .unwrap()
        .field
}

/// Over the pixels that lie at least a third of a pixel from the set.
fn assert_alike(found: &Field, expected: &Field, what: &str) {
    let is_calm = |&i: &usize| expected.distances[i][0].hypot(expected.distances[i][1]) > 0.3;
    let gaps: Vec<f32> = (0..expected.len())
        .filter(is_calm)
        .map(|i| (found.measures[i] - expected.measures[i]).abs())
        .collect();
    assert!(gaps.len() > expected.len() / 10, "{what} is all chaos");
    let mean = gaps.iter().sum::<f32>() / gaps.len() as f32;
    let most = gaps.iter().copied().fold(0.0, f32::max);
    assert!(
        mean < 0.001 && most < 0.01,
        "{what}: {mean} on average, and {most} at most"
    );
}

/// Every step of every orbit, noted in turn.
fn by_definition(scene: &Scene) -> Vec<f32> {
    let program = Program::of(scene);
    let noting = Noting::new(Statistic::of(scene).unwrap(), &program);
    let viewport = scene.viewport();
    let value = |pixel: u32| {
        let position =
            [pixel % scene.size.width, pixel / scene.size.width].map(|part| f64::from(part) + 0.5);
        let mut z = viewport.point_at(viewport.offset_at(position)).to_f64();
        let c = scene.julia.as_ref().map_or(z, |julia| julia.to_f64());
        let mut value = noting.statistic.first_value();
        for n in 1..scene.iterations.unwrap() + 40 {
            value = noting.note(value, z.map(|part| part as f32), c.map(|part| part as f32));
            z = step(&mut Scalars::<f64>::unfused(), program.line_after(n), z, &c);
        }
        value
    };
    (0..scene.size.area() as u32).map(value).collect()
}

#[test]
fn every_kernel_takes_the_statistic_of_the_whole_orbit() {
    let views = [
        "center -0.16,1.035 zoom 80",
        "julia -0.8,0.156 center 0,0 zoom 1.2 escape-radius 1000",
        "formula mandelbrot,burning-ship center -0.6,0 zoom 1.5",
        "power 5 center 0,0 zoom 1.3",
    ];
    let renderers = [cpu(), gpu()];
    for (view, statistic) in views.iter().cycle().zip(STATISTICS.iter().cycle()).take(12) {
        let plain = scene(&format!(
            "{view} {statistic} size 48x32 iterations 300 precision f64"
        ));
        let expected = Field {
            measures: by_definition(&plain),
            ..raw(&renderers[0], &plain)
        };
        for (renderer, precision) in [(0, "f64"), (0, "f32"), (0, "deep"), (1, "f32"), (1, "deep")]
        {
            let found = raw(
                &renderers[renderer],
                &plain.clone().with("precision", precision).unwrap(),
            );
            assert_alike(
                &found,
                &expected,
                &format!("{view} {statistic} in {precision} on device {renderer}"),
            );
        }
    }
}

#[test]
fn skipping_leaves_statistics_as_they_are() {
    let views = [
        "center 0,1 zoom 1e300 iterations 2000".to_owned(),
        "center -2,0 zoom 1e60 iterations 500".to_owned(),
        "julia 0,1 center 0,0 zoom 1e50 iterations 1000".to_owned(),
        "formula burning-ship center -1.8,0 zoom 1e40 iterations 1000".to_owned(),
        format!("center {SEAHORSE} zoom 3e8 iterations 3000 precision deep"),
        // Every pixel escapes with the reference, straight out of a skip.
        "center -0.75,0.05 zoom 1e90 iterations 500".to_owned(),
        "formula tricorn center 0.26,0 zoom 1e90 iterations 500".to_owned(),
    ];
    let scenes = views.map(|view| scene(&format!("{view} coloring stripes size 32x18")));
    let expected = scenes
        .each_ref()
        .map(|scene| raw(&cpu().with_shortcuts(false), scene));
    let check = |renderer: &Renderer| {
        for (scene, expected) in scenes.iter().zip(&expected) {
            assert_alike(&raw(renderer, scene), expected, &scene.to_toml());
        }
    };
    check(&cpu());
    on_every_adapter(|open, _| {
        let gpu = open();
        // These kernels have one variant.
        if gpu.is_tuned_for_software {
            check(&Renderer::on(Device::Gpu, gpu));
        }
    });
}

#[test]
fn statistics_have_no_bands() {
    for formula in [
        "power 2",
        "power 4",
        "formula mandelbrot,tricorn escape-radius 50",
    ] {
        for statistic in STATISTICS {
            let line = scene(&format!(
                "{formula} {statistic} bounds 0.75,3,0.9,0.9001 size 4000x1 iterations 100"
            ));
            let field = raw(&cpu(), &line);
            let step_at = |i: usize| (field.measures[i] - field.measures[i - 1]).abs();
            let edges: Vec<usize> = (2..field.len() - 1)
                .filter(|&i| field.counts[i] != field.counts[i - 1])
                .collect();
            assert!(!edges.is_empty());
            // A large z crosses an axis so fast that its ridge is thinner than any pixel.
            assert!(
                statistic == "trap cross" || (1..field.len()).all(|i| step_at(i) < 0.1),
                "{formula} {statistic}"
            );
            for i in edges {
                assert!(
                    step_at(i) < 2.0 * step_at(i - 1).max(step_at(i + 1)) + 1e-4,
                    "{formula} {statistic}"
                );
            }
        }
    }
}

/// The measure of the member in the middle of a view, and its distance.
fn at_center(renderer: &Renderer, settings: &str) -> (f32, f32) {
    let field = raw(renderer, &scene(&format!("{settings} size 3x3")));
    assert_eq!(field.counts[4], MEMBER, "{settings}");
    (field.measures[4], field.distances[4][0])
}

#[test]
fn members_have_their_known_periods_and_multipliers() {
    let deep = "center -0.743643887037158704752191506114779778215256208,0.131825904205311970493132056385140678972952279 zoom 1e34 iterations 100000";
    let periods = [
        ("center 0.2,0.3", 1),
        ("center -1.2,0.1", 2),
        ("center -0.12,0.75", 3),
        ("center -1.3107,0", 4),
        ("center -1.7548,0 zoom 1000", 3),
        ("center -1.772,0 zoom 1000", 6),
        ("center 0,0 julia -0.122561,0.744862", 3),
        ("center 0,1 power 3", 2),
        ("center -1.7548,0 zoom 1000 formula burning-ship", 3),
        (deep, 8007),
    ];
    for renderer in [cpu(), gpu()] {
        for (view, period) in periods {
            assert_eq!(
                at_center(&renderer, &format!("{view} interior period")).0,
                period as f32,
                "{view}"
            );
        }
        // In the cardioid c = λ/2 − λ²/4, and in the bulb c = λ/4 − 1.
        for (center, multiplier) in [("0.1875,0", 0.5), ("0.16,0.4", 0.8), ("-1,0.225", 0.9)] {
            let (found, _) = at_center(&renderer, &format!("center {center} interior multiplier"));
            assert!((found - multiplier).abs() < 1e-4, "{center}: {found}");
        }
        // There (1 − λ²) / 4 is 0.16, and a pixel is 4/3000.
        let (_, distance) = at_center(&renderer, "center -1,0.15 zoom 1000 interior distance");
        assert!((distance - 120.0).abs() < 0.2, "{distance}");
    }
}

#[test]
fn with_a_memo_new_colours_iterate_nothing_and_give_the_same_picture() {
    for (renderer, way) in [
        (cpu(), "samples 3"),
        (cpu(), "relief true"),
        (gpu(), "relief true samples 2"),
        (cpu(), "samples auto"),
    ] {
        let memo = SampleMemo::default();
        let control = Control::new();
        let mut iterated = Vec::new();
        for colors in [
            "palette ember",
            "palette grey density 3 coloring log",
            "palette ember",
        ] {
            let scene = scene(&format!("size 60x40 iterations 200 {way} {colors}"));

            let mut painter = Job::new(&renderer, &control)
                .painter(&scene, Channels::COLOR)
                .unwrap();
            painter.memo = Some(&memo);
            assert!(
                painter.whole().unwrap().rgb == renderer.image(&scene, &control).unwrap().rgb()
            );
            iterated.push(memo.iterated());
        }
        assert!(iterated[0] > 0 && iterated[2] == iterated[1]);
        // Other colours find detail at other pixels, whose further samples are new.
        assert!(iterated[1] == iterated[0] || way == "samples auto");
    }
}

#[test]
fn a_deep_view_far_from_the_set_has_great_distances() {
    for formula in ["mandelbrot", "tricorn"] {
        let field = raw(
            &cpu(),
            &scene(&format!("formula {formula} center 1,1 zoom 1e400 size 4x4")),
        );
        assert!(
            field.distances.iter().all(|[x, y]| x.hypot(*y) > 1e12),
            "{formula}"
        );
    }
}

#[test]
fn with_a_memo_a_higher_limit_iterates_only_the_members() {
    for renderer in [cpu(), gpu()] {
        let memo = SampleMemo::default();
        let control = Control::new();
        let [low, high] = [20, 500].map(|limit| {
            let scene = scene(&format!("size 60x40 iterations {limit} samples 2"));
            let mut painter = Job::new(&renderer, &control)
                .painter(&scene, Channels::COLOR)
                .unwrap();
            painter.memo = Some(&memo);
            assert!(
                painter.whole().unwrap().rgb == renderer.image(&scene, &control).unwrap().rgb()
            );
            memo.iterated()
        });
        assert!(low < high && high < low + low / 5, "{low}, then {high}");
    }
}
