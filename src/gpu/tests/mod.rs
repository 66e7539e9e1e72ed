//! The shaders: that they translate, and agree with the CPU.

mod failures;

pub(crate) use failures::Loss;

use super::{
    Gpu,
    layout::LAYOUTS,
    shaders::{Kernel, Shader},
};
use crate::{
    Control, Device, Renderer, Scene,
    color::{Shading, Tone},
    cpu::Cpu,
    field::Subjects,
    field::{Detail, Field, split_count},
    formula::Program,
    pipeline::{Backend, OutputRow},
    render::{
        Arithmetic, Job,
        density::Density,
        verify::{compare_film, compare_orbits},
    },
    scene::Size,
    testing::{SEAHORSE, counts, cpu, on_every_adapter, pixels, scene},
};
use naga::{back, valid};

/// With the terms of a statistic.
fn source_of(shader: Shader, program: &Program) -> String {
    let kernel = Kernel::new(shader).of(Some(&program.clone().into()));
    kernel.with("STATISTIC", 0_u32).source()
}

pub(crate) fn some_shader_contains(text: &str) -> bool {
    Shader::ALL
        .iter()
        .any(|shader| source_of(*shader, Program::quadratic()).contains(text))
}

fn parse(shader: Shader) -> naga::Module {
    let hybrid = Scene::new().with(
        "formula",
        "buffalo, store absx sqr mul rot{5} negy add, buffalo",
    );
    let source = source_of(shader, &Program::of(&hybrid.unwrap()));
    naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)))
}

/// To SPIR-V, MSL, HLSL and GLSL.
fn translate(module: &naga::Module, constants: &[(&str, u32)]) {
    let mut validator =
        valid::Validator::new(valid::ValidationFlags::all(), valid::Capabilities::empty());
    let info = validator.validate(module).unwrap();
    let constants = constants
        .iter()
        .map(|&(name, value)| (name.to_owned(), value.into()))
        .collect();
    let (module, info) =
        back::pipeline_constants::process_overrides(module, &info, None, &constants).unwrap();
    assert!(
        !back::spv::write_vec(&module, &info, &Default::default(), None)
            .unwrap()
            .is_empty()
    );
    let options = back::msl::Options {
        lang_version: (2, 0),
        ..Default::default()
    };
    let (_, entries) =
        back::msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert!(entries.entry_point_names.iter().all(Result::is_ok));
    let entries =
        back::hlsl::Writer::new(&mut String::new(), &Default::default(), &Default::default())
            .write(&module, &info, None)
            .unwrap();
    assert!(entries.entry_point_names.iter().all(Result::is_ok));
    for entry in &module.entry_points {
        let stage = back::glsl::PipelineOptions {
            shader_stage: entry.stage,
            entry_point: entry.name.clone(),
            multiview: None,
        };
        let mut text = String::new();
        let options = Default::default();
        back::glsl::Writer::new(
            &mut text,
            &module,
            &info,
            &options,
            &stage,
            Default::default(),
        )
        .unwrap()
        .write()
        .unwrap();
        assert!(text.contains("void main()"));
    }
}

#[test]
fn kernels_translate_for_every_back_end() {
    for &shader in Shader::ALL {
        let module = parse(shader);
        translate(&module, &[]);
        // The variant with the most code in it.
        let fullest = module.overrides.iter().filter_map(|(_, constant)| {
            let name = constant.name.as_deref()?;
            let is_switch =
                module.types[constant.ty].inner.scalar_kind() == Some(naga::ScalarKind::Bool);
            (is_switch || name == "SAMPLE_WORDS").then_some((name, if is_switch { 1 } else { 4 }))
        });
        translate(&module, &fullest.collect::<Vec<_>>());
    }
}

#[test]
fn the_windows_shader_translates_too() {
    let module =
        naga::front::wgsl::parse_str(include_str!("../../../shaders/picture.wgsl")).unwrap();
    translate(&module, &[]);
}

#[test]
fn shared_structs_have_one_layout() {
    let modules = Shader::ALL.iter().copied().map(parse).collect::<Vec<_>>();
    for (name, size, fields) in LAYOUTS {
        let declared = modules
            .iter()
            .flat_map(|module| module.types.iter())
            .find(|(_, ty)| ty.name.as_deref() == Some(name));
        let naga::TypeInner::Struct { members, span } = &declared.unwrap().1.inner else {
            panic!("{name}")
        };
        let theirs: Vec<_> = members
            .iter()
            .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
            .collect();
        let ours: Vec<_> = fields
            .iter()
            .copied()
            .filter(|(field, _)| !field.ends_with("padding"))
            .collect();
        assert_eq!((theirs, *span as usize), (ours, *size), "{name}");
    }
}

fn assert_agrees(renderer: &Renderer, settings: &str) {
    let comparison = renderer.compare(&scene(settings), &Control::new()).unwrap();
    assert_eq!(comparison.first_mismatch, None, "{settings}");
    assert!(
        comparison.count_sum > comparison.points,
        "{settings} is blank"
    );
}

#[test]
fn every_adapter_agrees_with_the_cpu() {
    on_every_adapter(|open, _| {
        let renderer = Renderer::on(Device::Gpu, open());
        for precision in ["q12", "q13", "f32"] {
            for view in [
                "size 67x43 iterations 300",
                "size 1x131 zoom 1 iterations 17",
                "size 53x31 julia -0.8,0.156 iterations 401",
            ] {
                assert_agrees(&renderer, &format!("{view} precision {precision}"));
            }
        }
        assert_agrees(
            &renderer,
            "size 45x33 zoom 0.3 precision q13 coloring histogram samples 3 rotate 17",
        );
        assert_agrees(
            &renderer,
            &format!("size 37x23 center {SEAHORSE} zoom 4e10 iterations 6000"),
        );
    });
}

#[test]
fn every_stage_agrees_with_the_cpu_on_every_adapter() {
    let edge = "center -0.75,0.1 zoom 9 size 43x29 iterations 200";
    let control = Control::new();
    on_every_adapter(|open, _| {
        let renderer = Renderer::on(Device::Gpu, open());
        for settings in [
            "precision q12 samples auto rotate 31",
            "precision q12 relief true samples 2",
            "precision f32 samples auto slope 0.6",
            "precision f32 relief true coloring histogram",
            "precision f32 ranges 10,30/4,90",
        ] {
            assert_agrees(&renderer, &format!("{edge} {settings}"));
        }
        for precision in ["q12", "deep"] {
            let scene = scene(&format!("{edge} precision {precision}"));
            assert_eq!(
                compare_film(&renderer, &scene, &control)
                    .unwrap()
                    .first_mismatch,
                None
            );
        }
        let whole = scene("center 0,0 zoom 1 size 61x47 iterations 300 precision q12");
        let orbits = compare_orbits(&renderer, &whole, &control).unwrap();
        assert_eq!(orbits.first_mismatch, None);
        assert!(orbits.count_sum > orbits.points);
    });
}

#[test]
fn integers_match_the_cpu_exactly_on_every_adapter() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 17,
        ..Default::default()
    };
    let minibrot =
        format!("center {SEAHORSE} zoom 1.5e31 iterations 40000 size 21x13 precision integer");
    on_every_adapter(|open, adapter| {
        let renderer = Renderer::on(Device::Gpu, open());
        for settings in [
            "iterations 200 samples auto",
            "center 0,1 zoom 1e1000 rotate 17 coloring cyclic density 77.7",
            "center -2,0 zoom 1e300 coloring histogram",
            "julia 0,1 center 0,0 zoom 1e50 coloring log escape-radius 1000 samples 2",
        ] {
            assert_agrees(
                &renderer,
                &format!("{settings} size 37x23 precision integer"),
            );
        }
        // In pages, skips cross from one to another.
        let cramped = Gpu::with_limits(adapter.clone(), &limits).unwrap();
        assert_agrees(&Renderer::on(Device::Gpu, cramped), &minibrot);
    });
}

#[test]
fn formulas_agree_with_the_cpu_on_every_adapter() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 17,
        ..Default::default()
    };
    on_every_adapter(|open, adapter| {
        let renderer = Renderer::on(Device::Gpu, open());
        for settings in [
            "formula burning-ship,tricorn power 3 precision f32 iterations 60",
            "formula celtic center -1.8,0 zoom 1e60 iterations 900",
            "power 8 escape-radius 1000 center 0,0 zoom 1.2 precision deep iterations 40",
        ] {
            assert_agrees(&renderer, &format!("{settings} size 37x23"));
        }
        let cramped = Renderer::on(
            Device::Gpu,
            Gpu::with_limits(adapter.clone(), &limits).unwrap(),
        );
        assert_agrees(
            &cramped,
            "formula mandelbrot,burning-ship center -1.8,0 zoom 1e900 iterations 9000 size 9x7",
        );
    });
}

/// With a constant past 2, real orbits leave the escape radius and come back, which a block must not miss.
#[test]
fn an_escape_counts_although_the_orbit_comes_back() {
    let mut gpu = Gpu::open(super::choose(None).unwrap()).unwrap();
    gpu.is_tuned_for_software = false;
    let renderer = Renderer::on(Device::Gpu, gpu);
    for settings in [
        "precision f32",
        "precision deep",
        "precision f32 formula tricorn",
    ] {
        let scene = scene(&format!(
            "julia -2.1,0 center -1.033,0 span 0.02 size 2001x1 iterations 40 {settings}"
        ));
        let [found, expected] = [&renderer, &cpu()].map(|renderer| counts(renderer, &scene));
        let late = found
            .iter()
            .zip(&expected)
            .filter(|&(&found, &expected)| found > expected && expected > 0 && expected < 20);
        assert_eq!(late.count(), 0, "{settings}");
    }
}

/// Mesa ends a shader's loops after 65,535 trips.
#[test]
fn limits_far_past_65535_are_reached() {
    on_every_adapter(|open, _| {
        let renderer = Renderer::on(Device::Gpu, open()).with_shortcuts(false);
        let slow = scene("center -0.75,0.00001 size 1x1 zoom 1e9 iterations 400000 precision deep");
        assert_eq!(counts(&renderer, &slow), [314_160]);
        assert_agrees(&renderer, "size 9x7 iterations 1200000 precision q12");
        assert_agrees(&renderer, "size 9x7 iterations 1200000 precision f32");
    });
}

#[test]
fn long_counts_are_moved_and_coloured_as_on_the_cpu() {
    fn picture<B: Backend>(backend: &B, field: &Field, shading: &Shading) -> (Vec<u64>, Vec<u8>) {
        // One more sample stays a member, from before there were epochs.
        let width = field.len() as u32 + 1;
        let mut samples = backend.members(width as usize, Detail::SMOOTH).unwrap();
        let part = backend.upload(field.clone(), Detail::SMOOTH).unwrap();
        backend
            .scatter(&mut samples, &(1..width).collect::<Vec<_>>(), &part)
            .unwrap();
        let colors = backend.shade(&samples, shading).unwrap();
        let rows = OutputRow::all(1, shading);
        let rgb = backend.read_rgb(&colors, width, &rows, |rgb| rgb.into_owned());
        (backend.take(samples).unwrap().whole_counts(), rgb.unwrap())
    }

    let control = Control::new();
    let gpu = Gpu::open(super::choose(None).unwrap()).unwrap();
    for first in [(1 << 32) - 1000, 999_999_999_990_000] {
        let (counts, epochs) = (0..64).map(|step| split_count(first + 37 * step)).unzip();
        let field = Field {
            counts,
            epochs,
            fractions: vec![0.25; 64],
            ..Field::default()
        };
        for coloring in ["smooth", "cyclic", "modulo", "bands", "log", "histogram"] {
            let scene = scene(&format!("size 65x1 coloring {coloring}"));
            let shading = Shading::new(&scene, 10_u64.pow(15), Tone::measure(&field));
            let expected = picture(&Cpu::on_this_thread(&control), &field, &shading);
            let found = gpu
                .session(&control, |gpu| Ok(picture(gpu, &field, &shading)))
                .unwrap();
            assert_eq!(found.0, expected.0);
            assert_eq!(found.0[..2], [0, first]);
            let agrees = found
                .1
                .iter()
                .zip(&expected.1)
                .all(|(a, b)| a.abs_diff(*b) <= 2);
            assert!(agrees, "{coloring} from {first}");
        }
    }
}

#[test]
fn low_device_limits_change_nothing() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 17,
        max_compute_workgroups_per_dimension: 64,
        ..Default::default()
    };
    on_every_adapter(|open, adapter| {
        let [roomy, cramped] = [open(), Gpu::with_limits(adapter.clone(), &limits).unwrap()]
            .map(|gpu| Renderer::on(Device::Gpu, gpu));
        for precision in ["q12", "f32"] {
            let scene = scene(&format!(
                "size 191x75 center -0.7,0.1 iterations 200 precision {precision}"
            ));
            assert_eq!(pixels(&cramped, &scene), pixels(&roomy, &scene));
        }
        // The orbit takes several bindings, and so do the bins.
        assert_agrees(
            &cramped,
            &format!("size 21x13 center {SEAHORSE} zoom 1e20 iterations 20000"),
        );
        for subjects in [Subjects::Members, Subjects::Escaping] {
            let scene = scene("center 0,0 zoom 1 size 301x297 precision q12");
            let density = Density {
                scene,
                subjects,
                grid: Size::new(40, 41),
                limits: Vec::new(),
            };
            let hits = |renderer: &Renderer| {
                let job = Job::new(renderer, &Control::new());
                density
                    .count(
                        &job,
                        Arithmetic {
                            limit: 300,
                            precision: density.decide(&job).unwrap(),
                        },
                        [0, 1],
                    )
                    .unwrap()
                    .0
            };
            assert_eq!(hits(&cramped), hits(&cpu().with_shortcuts(false)));
            assert!(hits(&cpu()).iter().sum::<u32>() > 1000);
        }
    });
}
