//! A program written against the first release, which uses every public item of it. Later releases
//! may add to this file, and must never need to change what it has.

use mandelscope::{Comparison, Control, Device, Error, Image, Progress, Renderer, Scene};
use std::{
    fmt::Debug,
    panic::{RefUnwindSafe, UnwindSafe},
    path::PathBuf,
};

#[test]
fn types_keep_their_traits() {
    fn shared<T: Debug + Send + Sync + Unpin + 'static>() {}
    fn handle<T: Clone + UnwindSafe + RefUnwindSafe>() {}
    fn data<
        T: Debug + Send + Sync + Unpin + Clone + PartialEq + UnwindSafe + RefUnwindSafe + 'static,
    >() {
    }
    fn has_default<T: Default>() {}
    fn is_eq<T: Eq>() {}
    fn is_copy<T: Copy>() {}

    let _ = (
        shared::<Control>,
        shared::<Renderer>,
        handle::<Control>,
        is_copy::<Progress>,
    );
    let _ = (
        data::<Comparison>,
        data::<Device>,
        data::<Error>,
        data::<Image>,
        data::<Progress>,
        data::<Scene>,
    );
    let _ = (
        has_default::<Comparison>,
        has_default::<Control>,
        has_default::<Progress>,
        has_default::<Scene>,
    );
    let _ = (
        is_eq::<Device>,
        is_eq::<Error>,
        is_eq::<Image>,
        is_eq::<Progress>,
    );
    let _: fn() -> std::process::ExitCode = mandelscope::cli::main;
    assert_eq!(Device::default(), Device::Auto);
    let errors = [
        Error::Input("a".into()),
        Error::Device("b".into()),
        Error::System("c".into()),
        Error::Cancelled,
    ];
    let texts = errors.map(|error| Box::<dyn std::error::Error>::from(error).to_string());
    assert_eq!(texts, ["a", "b", "c", "cancelled"]);
}

#[test]
fn scenes_are_made_read_and_written() -> Result<(), Error> {
    let scene: Scene = Scene::new().with("center", "0,1")?.with("zoom", "1e100")?;
    let zoom: Option<String> = scene.get("zoom");
    assert_eq!((zoom.as_deref(), scene.get("span")), (Some("1e100"), None));
    let text: String = scene.to_toml();
    assert_eq!(text.parse::<Scene>(), Ok(scene));
    assert_eq!(
        Scene::open("rabbit")?,
        Scene::open(PathBuf::from("rabbit"))?
    );
    assert!(matches!(
        Scene::default().with("zoom", "0"),
        Err(Error::Input(_))
    ));
    Ok(())
}

#[test]
fn scenes_are_rendered_watched_and_compared() -> Result<(), Error> {
    let scene = Scene::new()
        .with("bounds", "-0.5,2.5,-0.5,1.5")?
        .with("size", "3x2")?
        .with("iterations", "50")?;
    let control = Control::new();
    for device in [
        Device::Auto,
        Device::Cpu,
        Device::Gpu,
        Device::Adapter(String::from("llvmpipe")),
    ] {
        let renderer: Renderer = Renderer::new(device)?.with_shortcuts(false);
        let counts: Vec<u32> = renderer.counts(&scene, &control)?;
        assert_eq!(counts, [0, 2, 1, 0, 3, 2]);
    }
    let progress: Progress = control.progress();
    let (stage, done, total): (&'static str, u64, u64) =
        (progress.stage, progress.done, progress.total);
    assert!(!stage.is_empty() && done == total && progress.fraction() == 1.0_f64);

    let renderer = Renderer::new(Device::Gpu)?;
    let image: Image = renderer.image(&scene, &control)?;
    let (width, height, rgb): (u32, u32, &[u8]) = (image.width(), image.height(), image.rgb());
    assert_eq!(
        (width, height, rgb.len(), &rgb[..3]),
        (3, 2, 18, &[0; 3][..])
    );

    let folder = tempfile::tempdir().unwrap();
    renderer.save(&scene, folder.path().join("a.png"), &control)?;
    assert_eq!(Scene::open(folder.path().join("a.png"))?, scene);

    let comparison: Comparison =
        renderer.compare(&scene.clone().with("precision", "q12")?, &control)?;
    let Comparison {
        points,
        differing,
        mismatches,
        members,
        count_sum,
        first_mismatch,
        ..
    } = comparison;
    assert_eq!(
        [points, differing, mismatches, members, count_sum],
        [6_u64, 0, 0, 2, 6]
    );
    assert_eq!(first_mismatch, None::<String>);

    // Warnings may be taken on another thread than the one that rendered.
    let too_deep = Scene::new()
        .with("size", "4x4")?
        .with("zoom", "1e9")?
        .with("precision", "q12")?;
    std::thread::scope(|threads| {
        threads
            .spawn(|| renderer.counts(&too_deep, &control))
            .join()
            .unwrap()
    })?;
    let warnings: Vec<String> = renderer.take_warnings();
    assert!(warnings.len() == 1 && renderer.take_warnings().is_empty());

    control.clone().cancel();
    assert_eq!(renderer.image(&scene, &control), Err(Error::Cancelled));
    Ok(())
}
