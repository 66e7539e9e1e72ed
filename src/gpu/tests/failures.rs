//! Whatever goes wrong with a device gives an error or the right pixels, and never a wrong picture.

use crate::{
    Control, Device, Error, Renderer,
    control::lock,
    field::Channels,
    gpu::{Gpu, choose, permits::Permits},
    render::Job,
    testing::{SEAHORSE, counts, cpu, on_every_adapter, pixels, sabotaged, scene},
};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a driver drops of the submission with this number, while it reports it as done.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Loss {
    Commands(u32),
    /// The upload of its number stands for all its uploads, which wgpu puts in one command buffer.
    Uploads(u32),
}

impl Gpu {
    /// The commands of a submission and its uploaded number, as they reach the device.
    pub(in crate::gpu) fn after_loss(
        &self,
        commands: Vec<wgpu::CommandBuffer>,
        number: u32,
    ) -> (Vec<wgpu::CommandBuffer>, u32) {
        match self.loss {
            Some(Loss::Commands(lost)) if lost == number => (Vec::new(), number),
            Some(Loss::Uploads(lost)) if lost == number => (commands, number - 1),
            _ => (commands, number),
        }
    }
}

fn best_gpu() -> Gpu {
    Gpu::open(choose(None).unwrap()).unwrap()
}

/// The pictures are of one size, so each finds the one before in the pooled buffers.
#[test]
fn a_lost_submission_gives_an_error_or_the_right_pixels() {
    let scenes = ["zoom 1", "zoom 2 samples auto", "zoom 3"]
        .map(|view| scene(&format!("{view} size 24x16 precision q12 iterations 50")));
    let expected = scenes.each_ref().map(|scene| pixels(&cpu(), scene));
    // Says whether the job had that many submissions.
    let is_noticed = |device: Device, loss: Loss| {
        let mut gpu = best_gpu();
        gpu.loss = Some(loss);
        let renderer = Renderer::on(device.clone(), gpu);
        for (scene, expected) in scenes.iter().zip(&expected) {
            match renderer.image(scene, &Control::new()) {
                Ok(image) => assert!(image.rgb() == expected, "{loss:?}"),
                Err(error) => {
                    assert!(device == Device::Gpu && error.to_string().contains("never ran"));
                    return true;
                }
            }
        }
        !renderer.take_warnings().is_empty()
    };
    let submissions = (1..)
        .take_while(|&number| is_noticed(Device::Gpu, Loss::Commands(number)))
        .count() as u32;
    assert!(submissions >= 8, "{submissions}");
    for number in 1..=submissions {
        assert!(is_noticed(Device::Auto, Loss::Uploads(number)), "{number}");
    }
}

#[test]
fn work_that_was_never_done_does_not_pass_for_members() {
    let renderer = sabotaged(
        "samples[first] = escape.count;",
        "if id != 5u { samples[first] = escape.count; }",
    );
    let scene = scene("size 16x16 center 1,1 iterations 50");
    let control = Control::new();
    assert!(
        matches!(renderer.counts(&scene, &control), Err(Error::Device(text)) if text.contains("unfinished"))
    );
    // A picture's samples are never read back, so there a shader must notice.
    let fresh = sabotaged(
        "samples[first] = escape.count;",
        "if id != 5u { samples[first] = escape.count; }",
    );
    assert!(
        matches!(fresh.image(&scene, &control), Err(Error::Device(text)) if text.contains("unfinished"))
    );
}

#[test]
fn a_device_lost_in_the_middle_of_a_picture_leaves_the_rest_to_the_cpu() {
    let scene = scene("size 300x400 center -0.7,0.1 precision q12 iterations 100 samples auto");
    let expected = pixels(&cpu(), &scene);
    on_every_adapter(|open, _| {
        let renderer = Renderer::on(Device::Auto, open());
        let job = Job::new(&renderer, &Control::new());
        let painter = job.painter(&scene, Channels::COLOR).unwrap();
        let bands = painter.layout.bands();
        let mut rgb = Vec::new();
        for band in 0..bands {
            if band == bands / 2 {
                assert!(band > 0 && renderer.take_warnings().is_empty());
                job.gpu().unwrap().lose();
            }
            rgb.extend(painter.paint(&[band]).unwrap().remove(0).rgb);
        }
        assert!(rgb == expected);
        assert!(renderer.take_warnings()[0].contains("finishing on the CPU"));
    });
}

#[test]
fn a_lost_device_is_an_error_and_auto_finishes_on_the_cpu() {
    let scene = scene("size 40x30 precision q12 iterations 100");
    on_every_adapter(|open, _| {
        let devices = [(Device::Gpu, open().for_window()), (Device::Auto, open())];
        let [demanding, automatic] = devices.map(|(device, gpu)| {
            let renderer = Renderer::on(device, gpu);
            assert_eq!(counts(&renderer, &scene), counts(&cpu(), &scene));
            renderer.gpu().unwrap().lose();
            renderer
        });
        assert!(matches!(
            demanding.counts(&scene, &Control::new()),
            Err(Error::Device(_))
        ));
        assert_eq!(counts(&automatic, &scene), counts(&cpu(), &scene));
        assert!(automatic.take_warnings()[0].contains("finishing on the CPU"));
    });
}

#[test]
fn a_job_that_the_device_refuses_does_not_cost_the_next_job_its_gpu() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 17,
        ..Default::default()
    };
    let cramped = Gpu::with_limits(choose(None).unwrap(), &limits).unwrap();
    let mut picky = best_gpu();
    picky.sabotage = Some(("fn fixed_step(", "fn does not compile("));
    for (gpu, refused, cause) in [
        (cramped, "size 40000x1 precision q12", "the job needs"),
        (picky, "size 8x8 precision q12", "cannot compile"),
    ] {
        let renderer = Renderer::on(Device::Auto, gpu);
        let refused = scene(&format!("{refused} iterations 20"));
        assert!(pixels(&renderer, &refused) == pixels(&cpu(), &refused));
        assert!(renderer.take_warnings()[0].contains(cause), "{cause}");

        let job = Job::new(&renderer, &Control::new());
        let painter = job.painter(&scene("size 8x8 precision f32"), Channels::COLOR);
        painter.unwrap().whole().unwrap();
        assert!(job.gpu().is_some() && renderer.take_warnings().is_empty());
    }
}

#[test]
fn a_panic_of_our_own_is_not_blamed_on_the_driver() {
    let gpu = best_gpu();
    let control = Control::new();
    // More than there are permits, which must all come back.
    for _ in 0..5 {
        let buggy = || gpu.session::<()>(&control, |_| panic!("a bug of ours"));
        assert!(catch_unwind(AssertUnwindSafe(buggy)).is_err());
    }
    assert_eq!(gpu.session(&control, |_| Ok(7)), Ok(7));
}

/// A waiting session stands for a thread of the rayon pool, which the measuring would wait for in turn.
#[test]
fn a_session_lets_others_run_while_the_host_measures_members() {
    let mut gpu = best_gpu();
    gpu.permits = Permits::new(1);
    let renderer = Renderer::on(Device::Gpu, gpu);
    let gpu = renderer.gpu().unwrap();
    let control = Control::new();
    let scene = scene("size 64x48 precision f32 iterations 100 interior period");
    let job = Job::new(&renderer, &control);
    let painter = job.painter(&scene, Channels::COLOR).unwrap();
    let bands: Vec<usize> = (0..painter.layout.bands()).collect();
    std::thread::scope(|scope| {
        let other_has_run = gpu.session(&control, |session| {
            let other = scope.spawn(|| gpu.session(&control, |_| Ok(())));
            Ok((0..300).any(|_| painter.paint_on(session, &bands).is_ok() && other.is_finished()))
        });
        assert_eq!(other_has_run, Ok(true));
    });
}

#[test]
fn rounds_on_an_idle_page_do_not_pass_for_work() {
    let small_pages = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 17,
        ..Default::default()
    };
    for settings in [
        "precision deep",
        "precision integer",
        "formula mandelbrot,celtic precision deep center -1.8,0 zoom 1e900",
    ] {
        let scene = scene(&format!(
            "center {SEAHORSE} zoom 1e25 iterations 20000 size 8x4 {settings}"
        ));
        let paged = Gpu::with_limits(choose(None).unwrap(), &small_pages).unwrap();
        let [paged, whole] = [paged, best_gpu()].map(|gpu| {
            let renderer = Renderer::on(Device::Gpu, gpu).with_shortcuts(false);
            counts(&renderer, &scene);
            *lock(&renderer.gpu().unwrap().pacing.total_worked)
        });
        assert!(
            whole > 0.0 && paged < 1.2 * whole,
            "{settings}: {paged} against {whole}"
        );
    }
}
