//! Several devices on one job.

use crate::{
    Control, Renderer,
    field::{Channels, Subjects},
    gpu::{Gpu, Loss, choose},
    render::{
        Arithmetic, Job,
        density::Density,
        film::{Dive, FrameMaker, Schedule},
    },
    scene::{Precision, Size},
    testing::{SEAHORSE, counts, cpu, gpu, scene},
};

/// Two GPUs beside the CPU. The second loses this submission, if any.
fn three_devices(lost: Option<u32>) -> Renderer {
    let open = || Gpu::open(choose(None).unwrap()).unwrap();
    let mut second = open();
    second.loss = lost.map(Loss::Commands);
    Renderer::on_all([open(), second])
}

/// The outcome must be the CPU's, whether or not a GPU fails on the way. Gives the shares of the sound devices.
fn assert_same_as_cpu<T: PartialEq + Send>(work: impl Fn(&Job<'_>) -> T + Sync) -> Vec<f64> {
    // Other tests keep the usual pool busy, and the CPU would get no work there.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    let run = |renderer: &Renderer| {
        let job = Job::new(renderer, &Control::new());
        let outcome = pool.install(|| work(&job));
        (
            outcome,
            Vec::from_iter(job.device_shares().iter().map(|device| device.share)),
        )
    };
    let (expected, _) = run(&cpu());
    let faulty = three_devices(Some(1));
    let (outcome, shares) = run(&faulty);
    assert!(outcome == expected);
    assert!(faulty.take_warnings()[0].contains("finishing on the other devices"));
    assert_eq!(shares[2], 0.0);

    let sound = three_devices(None);
    let (outcome, shares) = run(&sound);
    assert!(outcome == expected && sound.take_warnings().is_empty());
    assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    shares
}

fn assert_all_worked(shares: &[f64]) {
    assert!(
        shares.len() == 3 && shares.iter().all(|&share| share > 0.0),
        "{shares:?}"
    );
}

#[test]
fn exact_stills_have_the_pixels_of_a_single_device() {
    for settings in [
        format!("center {SEAHORSE} zoom 4e10 iterations 5000 size 320x256 precision integer"),
        "center -0.75,0.1 zoom 9 iterations 3000 size 1200x300 precision q12 relief true".into(),
    ] {
        let picture = |job: &Job<'_>| {
            job.painter(&scene(&settings), Channels::COLOR)
                .unwrap()
                .whole()
                .unwrap()
                .rgb
        };
        assert_all_worked(&assert_same_as_cpu(picture));
    }
}

#[test]
fn an_exact_film_has_the_frames_of_a_single_device() {
    let scene = scene(&format!(
        "center {SEAHORSE} zoom 1e6 iterations 3000 size 96x54 precision integer"
    ));
    let dive = Dive {
        scene,
        frames: 6,
        fps: 1.0,
        octaves: 3.0,
        spin: 0.0,
    };
    let film = dive.film().unwrap();
    assert_all_worked(&assert_same_as_cpu(|job| {
        let schedule = Schedule::new(job, &film).unwrap().all_mapped(&film);
        let mut maker = FrameMaker::new(job, &film, &schedule, 0..film.frames());
        Vec::from_iter((0..film.frames()).map(|frame| maker.frame(frame, Vec::new()).unwrap()))
    }));
}

#[test]
fn the_hits_of_a_gpu_that_fails_late_are_plotted_again() {
    let density = Density {
        scene: scene("center 0,0 zoom 1 size 64x64 precision q12"),
        subjects: Subjects::Escaping,
        grid: Size::new(600, 600),
        limits: vec![500],
    };
    let hits = |job: &Job<'_>| {
        let arithmetic = Arithmetic {
            limit: 500,
            precision: density.decide(job).unwrap(),
        };
        density.count(job, arithmetic, [0, 1]).unwrap().0
    };
    assert_all_worked(&assert_same_as_cpu(hits));
    let expected = hits(&Job::new(&cpu(), &Control::new()));
    // Its first submissions in turn. It always gets one piece, and so has at least four with the reading of its bins.
    let is_reached = |lost: u32| {
        let renderer = three_devices(Some(lost));
        assert!(
            hits(&Job::new(&renderer, &Control::new())) == expected,
            "{lost}"
        );
        !renderer.take_warnings().is_empty()
    };
    assert!((2..12).take_while(|&lost| is_reached(lost)).count() >= 3);
}

#[test]
fn the_cpu_keeps_f64_while_gpus_perturb() {
    let scene = scene(&format!(
        "center {SEAHORSE} zoom 2000 iterations 2000 size 640x360"
    ));
    let renderer = three_devices(None);
    let job = Job::new(&renderer, &Control::new());
    let painter = job.painter(&scene, Channels::COUNTS).unwrap();
    assert_eq!(
        [false, true].map(|is_on_gpu| painter.plan.precision(is_on_gpu)),
        [Precision::F64, Precision::Deep]
    );
    let shared = painter.whole().unwrap().field.counts;
    let [on_cpu, on_gpu] = [cpu(), gpu()].map(|renderer| counts(&renderer, &scene));
    assert!((0..shared.len()).all(|pixel| [on_cpu[pixel], on_gpu[pixel]].contains(&shared[pixel])));
    assert!(job.device_shares()[1].share > 0.0);
}
