//! Tours, and films that shards make in stretches.

use crate::sandbox::{Sandbox, project, share_differing};
use mandelscope::{Control, Device, Renderer, Scene, Tour};

const TOUR: &str = "version = 1
[[keyframe]]
time = 1
center = \"-0.75,0\"
zoom = \"1.5\"
size = \"96x54\"
[[keyframe]]
time = 2
scene = \"spiral.png\"
offset = 2
[[keyframe]]
time = 3.5
center = \"0,1\"
zoom = \"1e9\"
palette = \"two.map\"
";

fn with_tour() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("trip/tour.toml", TOUR);
    sandbox.write("trip/two.map", "0 0 40\n255 200 0\n");
    sandbox.run("render double-spiral --size 30x20 -o trip/spiral.png");
    sandbox
}

#[test]
fn a_tour_has_a_frame_on_each_keyframe() {
    let sandbox = with_tour();
    assert_eq!(
        sandbox.json("video trip/tour.toml --fps 4 --slope 0.3 -o f/%d.png")["frames"],
        11
    );
    assert_eq!(sandbox.list("f").len(), 11);
    for (frame, scene) in [
        (0, "--center -0.75,0 --zoom 1.5"),
        (4, "double-spiral --offset 2"),
        (
            10,
            "double-spiral --offset 2 --center 0,1 --zoom 1e9 --palette trip/two.map",
        ),
    ] {
        sandbox.run(&format!(
            "render {scene} --slope 0.3 --size 96x54 -o still.png"
        ));
        let share = share_differing(
            &sandbox.picture(&format!("f/{frame}.png")),
            &sandbox.picture("still.png"),
            2,
        );
        assert!(share < 0.01, "{frame}: {share}");
    }
}

#[test]
fn a_tour_that_cannot_be_filmed_is_refused_before_anything_is_written() {
    let sandbox = with_tour();
    let line = "video trip/tour.toml -o f/%d.png";
    sandbox.assert_fails(
        &format!("{line} --seconds 3"),
        2,
        "--seconds cannot go with a tour",
    );
    sandbox.assert_fails(
        &format!("{line} --zoom 3"),
        2,
        "--zoom cannot go with a tour",
    );
    sandbox.assert_fails(
        &format!("{line} --fps 0.1"),
        2,
        "tour.toml: line 8: keyframe 2: time",
    );
    sandbox.assert_fails("render trip/tour.toml -o a.png", 2, "mandelscope video");
    sandbox.write("trip/tour.toml", &format!("{TOUR}formula = \"celtic\""));
    sandbox.assert_fails(line, 2, "tour.toml: line 16: keyframe 3: formula");
    assert_eq!(sandbox.list(""), ["trip"]);
}

#[test]
fn stretches_join_with_no_gap_and_no_doubled_frame() {
    let sandbox = with_tour();
    sandbox.run("video trip/tour.toml --fps 30 -o true/%d.png");
    let truth: Vec<_> = (0..76)
        .map(|frame| sandbox.picture(&format!("true/{frame}.png")))
        .collect();
    // With 20 shards a stretch has three frames or four.
    for (kind, shards) in [("mp4", 3), ("mp4", 20), ("webm", 2), ("gif", 3)] {
        let (folder, film) = (format!("it's{kind}{shards}"), format!("{shards}.{kind}"));
        for shard in 0..shards {
            sandbox.run(&format!("video trip/tour.toml --fps 30 --work-dir {folder} --shard {shard}/{shards} -o {film}"));
        }
        sandbox.run(&format!("merge {folder} -o {film}"));
        let times = sandbox.tool_output(
            "ffprobe",
            &format!("-v error -show_entries frame=pts_time -of default=nw=1:nk=1 {film}"),
        );
        let times: Vec<f64> = times.lines().map(|time| time.parse().unwrap()).collect();
        assert_eq!(times.len(), 76, "{film}");
        let tick = if kind == "gif" { 0.0051 } else { 0.0011 };
        assert!(
            (0..)
                .zip(&times)
                .all(|(frame, time)| (time - f64::from(frame) / 30.0).abs() < tick),
            "{film}: {times:?}"
        );
        sandbox.tool_output(
            "ffmpeg",
            &format!("-v error -y -i {film} -vsync 0 -start_number 0 %d.png"),
        );
        for (frame, expected) in truth.iter().enumerate() {
            let found = sandbox.picture(&format!("{frame}.png"));
            let differing = |other: &image::RgbImage| share_differing(&found, other, 40);
            assert!(
                truth
                    .iter()
                    .all(|other| differing(expected) <= differing(other) + 0.02),
                "{film}: frame {frame}"
            );
        }
    }
}

#[test]
fn merging_a_film_only_copies_and_a_resumed_one_keeps_its_stretches() {
    let sandbox = with_tour();
    let line = "video trip/tour.toml --fps 20 --work-dir work -o a.mp4";
    sandbox.run(&format!("{line} --shard 0/2"));
    let first_piece = sandbox.read("work/0000000.piece");
    let written = || {
        sandbox
            .path("work/0000000.piece")
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = written();
    sandbox.assert_fails("merge work -o a.mp4", 1, "missing shards: 1/2");
    sandbox.run(line);
    assert_eq!(written(), before);
    sandbox.run("merge work -o b.mp4");
    let joined = sandbox.read("b.mp4");
    assert!(joined == sandbox.read("a.mp4"));
    let coded = &first_piece[first_piece.len() - 80..][..40];
    assert!(joined.windows(coded.len()).any(|bytes| bytes == coded));

    let mut damaged = first_piece.clone();
    damaged[first_piece.len() / 2] ^= 1;
    std::fs::write(sandbox.path("work/0000000.piece"), damaged).unwrap();
    sandbox.assert_fails("merge work -o b.mp4", 1, "damaged shards: 0/2");
}

#[test]
fn shards_of_a_film_merge_into_any_format() {
    let sandbox = Sandbox::new();
    let film = "video --center 0,1 --zoom 1e3 --size 48x28 --seconds 1 --fps 30";
    sandbox.run(&format!("{film} -o direct/%d.ppm"));
    for (folder, hint, warns) in [("untold", "", false), ("told", "-o a.webm", true)] {
        for shard in 0..2 {
            sandbox.run(&format!(
                "{film} --work-dir {folder} --shard {shard}/2 {hint}"
            ));
        }
        let merged = sandbox
            .start(&format!("merge {folder} -o {folder}/%d.ppm"))
            .finish();
        assert_eq!(
            String::from_utf8_lossy(&merged.stderr).contains("made again"),
            warns,
            "{merged:?}"
        );
        for frame in [0, 14, 15, 29] {
            assert!(
                sandbox.read(&format!("{folder}/{frame}.ppm"))
                    == sandbox.read(&format!("direct/{frame}.ppm"))
            );
        }
    }
}

#[test]
fn a_shard_of_a_video_does_without_ffmpeg() {
    let mut sandbox = Sandbox::with(&[("PATH", "")]);
    sandbox.run("video --zoom 3 --size 48x28 --seconds 0.5 --work-dir work --shard 0/1 -o a.mp4");
    sandbox.environment.retain(|(name, _)| *name != "PATH");
    let merged = sandbox.start("merge work -o a.mp4").finish();
    let is_made_again = String::from_utf8_lossy(&merged.stderr).contains("made again");
    assert!(merged.status.success() && !is_made_again, "{merged:?}");
    let probed = sandbox.tool_output(
        "ffprobe",
        "-v error -show_entries stream=nb_frames -of csv a.mp4",
    );
    assert_eq!(probed.trim(), "stream,30");
}

#[test]
fn the_library_films_a_tour_and_recolours() -> Result<(), mandelscope::Error> {
    let sandbox = Sandbox::new();
    let (renderer, control) = (Renderer::new(Device::Cpu)?, Control::new());
    let text = Tour::open(project("examples/tour.toml"))?
        .to_toml()
        .replace("1280x720", "32x18");
    renderer.save_film(&text.parse()?, 1.0, sandbox.path("%d.png"), &control)?;
    assert_eq!(sandbox.list("").len(), 22);

    let scene = Scene::open(sandbox.path("5.png"))?;
    let ember = scene.clone().with("palette", "ember")?;
    renderer.save(&scene, sandbox.path("a.exr"), &control)?;
    renderer.recolor(
        sandbox.path("a.exr"),
        &ember,
        sandbox.path("a.png"),
        &control,
    )?;
    renderer.save(&ember, sandbox.path("b.png"), &control)?;
    assert_eq!(
        share_differing(&sandbox.picture("a.png"), &sandbox.picture("b.png"), 1),
        0.0
    );
    Ok(())
}
