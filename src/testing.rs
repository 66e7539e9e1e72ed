//! What the unit tests share.

use crate::{
    control::Control,
    gpu::{Adapter, Gpu, adapters},
    render::{Device, Renderer},
    scene::Scene,
};
use fearless_simd::{Level, prelude::*};
use proptest::{
    collection::vec,
    sample::select,
    strategy::Strategy,
    test_runner::{Config, RngSeed},
};

pub(crate) use crate::scene::SEAHORSE;

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The SIMD levels that this machine runs.
pub(crate) fn levels() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![best, Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        [
            best.as_avx2().map(|simd| simd.level()),
            best.as_sse4_2().map(|simd| simd.level()),
        ]
        .into_iter()
        .flatten(),
    );
    levels
}

/// One to three lines of random operations.
pub(crate) fn any_formula() -> impl Strategy<Value = String> {
    let extras = || {
        vec(
            select(vec!["absx", "absy", "negx", "negy", "rot{37}"]),
            0..3,
        )
        .prop_map(|words| words.join(" "))
    };
    let power = select(vec![
        "sqr",
        "sqr",
        "store sqr mul",
        "sqr sqr",
        "store absy mul",
        "store sqr absx sqr mul",
    ]);
    let line = (extras(), power, extras())
        .prop_map(|(before, power, after)| format!("{before} {power} {after} add"));
    vec(line, 1..4).prop_map(|lines| lines.join(","))
}

pub(crate) fn scene(settings: &str) -> Scene {
    Scene::from_words(settings).unwrap()
}

pub(crate) fn cpu() -> Renderer {
    Renderer::new(Device::Cpu).unwrap()
}

pub(crate) fn gpu() -> Renderer {
    Renderer::new(Device::Gpu).unwrap()
}

pub(crate) fn counts(renderer: &Renderer, scene: &Scene) -> Vec<u32> {
    renderer.counts(scene, &Control::new()).unwrap()
}

pub(crate) fn pixels(renderer: &Renderer, scene: &Scene) -> Vec<u8> {
    renderer
        .image(scene, &Control::new())
        .unwrap()
        .rgb()
        .to_vec()
}

/// The best adapter, with `from` replaced in its shaders.
pub(crate) fn sabotaged(from: &'static str, to: &'static str) -> Renderer {
    Renderer::on(Device::Gpu, sabotaged_gpu(from, to))
}

pub(crate) fn sabotaged_gpu(from: &'static str, to: &'static str) -> Gpu {
    assert!(crate::gpu::some_shader_contains(from), "{from}");
    let mut gpu = Gpu::open(crate::gpu::choose(None).unwrap()).unwrap();
    gpu.sabotage = Some((from, to));
    gpu
}

/// Runs `test` on each adapter in turn, with the kernels tuned for software and then for hardware.
/// Two OpenGL contexts must not come and go at once.
pub(crate) fn on_every_adapter(test: impl Fn(&dyn Fn() -> Gpu, &Adapter)) {
    static ALONE: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _alone = crate::control::lock(&ALONE);
    let all = adapters();
    assert!(
        !all.is_empty(),
        "no adapter was found; tests/run installs software ones"
    );
    for (adapter, is_tuned_for_software) in all
        .iter()
        .flat_map(|adapter| [(adapter, true), (adapter, false)])
    {
        println!("on {adapter}, tuned for software: {is_tuned_for_software}");
        let open = || {
            let mut gpu = Gpu::open(adapter.clone()).unwrap();
            gpu.is_tuned_for_software = is_tuned_for_software;
            gpu
        };
        test(&open, adapter);
    }
}
