//! What the unit tests share.

use crate::{
    control::Control,
    gpu::{Adapter, Gpu, adapters},
    render::{Device, Renderer},
    scene::Scene,
};
use proptest::test_runner::{Config, RngSeed};

pub(crate) use crate::render::bench::SEAHORSE;

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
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
    renderer.image(scene, &Control::new()).unwrap().rgb().to_vec()
}

/// Runs `test` on each adapter in turn. Two OpenGL contexts must not come and go at once.
pub(crate) fn on_every_adapter(test: impl Fn(&dyn Fn() -> Gpu, &Adapter)) {
    static ALONE: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _alone = crate::control::lock(&ALONE);
    let all = adapters();
    assert!(!all.is_empty(), "no adapter was found; tests/run installs software ones");
    for adapter in &all {
        println!("on {adapter}");
        test(&|| Gpu::open(adapter.clone()).unwrap(), adapter);
    }
}
