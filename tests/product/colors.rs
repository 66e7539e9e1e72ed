//! Recolouring, 16 bits, and palettes by name.

use crate::sandbox::{Sandbox, share_differing};
use std::collections::HashSet;

const VIEW: &str = "--center -0.16,1.035 --zoom 80 --size 96x64 --iterations 500";

#[test]
fn recolouring_gives_the_picture_of_a_direct_render() {
    let sandbox = Sandbox::new();
    let plain = [
        "--palette ember --offset 0.3",
        "--coloring balanced --slope 0.6",
        "--coloring distance --interior red",
        "--coloring histogram",
        "--coloring cyclic --density 30",
        "--coloring bands",
        "--coloring log",
        "--ranges 20,30,50",
    ];
    let cases: [(&str, &[&str]); 6] = [
        (VIEW, &plain),
        (
            &format!("{VIEW} --escape-radius 100 --coloring modulo"),
            &["--coloring smooth", ""],
        ),
        (
            &format!("{VIEW} --trap circle --interior distance"),
            &["--density 2 --slope 1", "--coloring smooth"],
        ),
        (
            "--size 96x64 --coloring stripes --interior period",
            &["--palette gold"],
        ),
        ("--size 96x64 --precision q12", &["--coloring histogram"]),
        (
            "dendrite --size 96x64 --iterations 1e10",
            &["--palette gold"],
        ),
    ];
    for (view, looks) in cases {
        sandbox.run(&format!("render {view} -o data.exr"));
        for look in looks {
            sandbox.run(&format!("recolor data.exr {look} -o again.png"));
            sandbox.run(&format!("render {view} {look} -o direct.png"));
            let differing = share_differing(
                &sandbox.picture("again.png"),
                &sandbox.picture("direct.png"),
                1,
            );
            assert!(differing < 0.002, "{view} {look}: {differing}");
        }
    }
}

#[test]
fn recolouring_names_what_the_data_lacks() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("render {VIEW} --trap point -o data.exr"));
    sandbox.run(&format!("render {VIEW} --precision integer -o integer.exr"));
    sandbox.run(&format!("render {VIEW} -o picture.png"));
    for (line, words) in [
        (
            "data.exr --coloring stripes",
            "coloring stripes needs the channel STRIPES",
        ),
        ("data.exr --trap cross", "CROSS_TRAP"),
        ("data.exr --interior period", "interior period needs"),
        ("integer.exr --slope 1", "slope needs the channel DEX"),
        ("picture.png", "cannot read picture.png as EXR"),
    ] {
        sandbox.assert_fails(&format!("recolor {line} -o out.png"), 2, words);
    }
    assert!(!sandbox.path("out.png").exists());
}

#[test]
fn sixteen_bits_are_real_in_every_way_of_making_them() {
    let sandbox = Sandbox::new();
    let view = "--size 300x201 --palette grey --iterations 100";
    let values = |name: &str| {
        image::open(sandbox.path(name))
            .unwrap()
            .into_rgb16()
            .into_raw()
    };
    sandbox.run(&format!("render {view} -o narrow.png"));
    sandbox.run(&format!("render {view} --bit-depth 16 -o wide.png"));
    let wide = values("wide.png");
    assert!(wide.iter().collect::<HashSet<_>>().len() > 5000);
    assert!(
        wide.iter()
            .zip(values("narrow.png"))
            .all(|(wide, narrow)| wide.abs_diff(narrow) <= 300)
    );

    sandbox.run(&format!("render {view} --bit-depth 16 -o wide.tiff"));
    for shard in 0..2 {
        sandbox.run(&format!(
            "render {view} --bit-depth 16 --work-dir work --shard {shard}/2"
        ));
    }
    sandbox.run("merge work -o merged.png");
    assert!(values("wide.tiff") == wide && values("merged.png") == wide);

    sandbox.run(&format!("render {view} -o data.exr"));
    sandbox.run("recolor data.exr --bit-depth 16 -o again.png");
    sandbox.run(&format!(
        "render {view} --bit-depth 16 --device gpu -o gpu.png"
    ));
    for name in ["again.png", "gpu.png"] {
        let far_off = values(name)
            .into_iter()
            .zip(&wide)
            .filter(|(found, wide)| found.abs_diff(**wide) > 40);
        assert!(far_off.count() < wide.len() / 200, "{name}");
    }
    sandbox.assert_fails(
        "render --bit-depth 16 -o a.jpg",
        2,
        "bit-depth: only .png and .tiff",
    );
}

#[test]
fn a_saved_palette_is_known_by_name_and_goes_into_the_scene() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "mandelscope/palettes.toml",
        include_str!("../fixtures/palettes-v1.toml"),
    );
    sandbox.run("render --palette Dusk -o scene.toml");
    assert!(
        String::from_utf8(sandbox.read("scene.toml"))
            .unwrap()
            .contains("#102030@0,#ff8800@0.4")
    );
    sandbox.assert_fails(
        "render --palette dawn -o scene.toml",
        2,
        "not a saved palette",
    );
}
