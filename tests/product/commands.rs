//! Each command, doing its job.

use crate::sandbox::{NO_DRIVER, SEAHORSE, Sandbox, adapters, project, share_differing};

#[test]
fn render_needs_no_driver_and_reports_what_it_did() {
    let sandbox = Sandbox::with(NO_DRIVER);
    let report = sandbox.json("render -o a.png");
    assert_eq!([&report["device"], &report["precision"]], ["cpu", "f32"]);
    assert!(
        report["adapter"].is_null() && report["iterations"].is_u64() && report["seconds"].is_f64()
    );
    let picture = sandbox.picture("a.png");
    assert_eq!(
        (picture.dimensions(), picture.get_pixel(1100, 540).0),
        ((1920, 1080), [0; 3])
    );
    assert_ne!(picture.get_pixel(0, 0).0, [0; 3]);
}

#[test]
fn every_format_holds_the_same_picture() {
    let sandbox = Sandbox::new();
    for view in [
        "--size 301x203",
        "--size 1x1",
        "--size 2x700 --center -1,0.3 --coloring binary",
    ] {
        let render = |name: &str| sandbox.run(&format!("render {view} -o {name}"));
        render("a.png");
        for name in ["a.tiff", "a.WEBP", "a.ppm"] {
            render(name);
            assert!(
                sandbox.picture(name) == sandbox.picture("a.png"),
                "{name} {view}"
            );
        }
        render("a.jpg");
        assert!(share_differing(&sandbox.picture("a.jpg"), &sandbox.picture("a.png"), 24) < 0.02);
    }
}

/// Python's zlib is the C library, whose level 1 is thriftier than that of the Rust ports.
#[test]
fn a_png_is_no_larger_than_zlibs_level_1_makes_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "deflate.py",
        "import sys, zlib\nprint(len(zlib.compress(open('rows', 'rb').read(), 1)))",
    );
    for line in [
        "render --size 1920x1080",
        "render seahorse-valley --size 300x200",
        "render seahorse-valley --size 1280x720 --palette grey",
        "render double-spiral --size 640x360 --coloring modulo",
        "render --size 1280x720 --precision q12",
    ] {
        sandbox.run(&format!("{line} -o a.png"));
        let picture = sandbox.picture("a.png");
        let differences = |row: &[u8]| {
            let left = [0; 3].iter().chain(row);
            [1].into_iter()
                .chain(
                    row.iter()
                        .zip(left)
                        .map(|(byte, left)| byte.wrapping_sub(*left)),
                )
                .collect::<Vec<_>>()
        };
        let rows: Vec<u8> = picture
            .chunks(3 * picture.width() as usize)
            .flat_map(differences)
            .collect();
        std::fs::write(sandbox.path("rows"), rows).unwrap();
        let allowed: usize = sandbox
            .tool_output("python3", "deflate.py")
            .trim()
            .parse()
            .unwrap();
        assert!(
            sandbox.read("a.png").len() <= allowed,
            "{line}: {} > {allowed}",
            sandbox.read("a.png").len()
        );
    }
}

#[test]
fn npy_holds_the_counts() {
    let sandbox = Sandbox::new();
    sandbox.run("render --bounds -0.5,2.5,-0.5,1.5 --size 3x2 --iterations 50 -o a.npy");
    let bytes = sandbox.read("a.npy");
    assert!(
        bytes[10..].starts_with(b"{'descr': '<u4', 'fortran_order': False, 'shape': (2, 3), }")
    );
    assert_eq!(
        bytes[128..],
        [0_u32, 2, 1, 0, 3, 2].map(u32::to_le_bytes).concat()
    );
}

#[test]
fn a_long_limit_makes_the_counts_in_files_64_bits_wide() {
    let sandbox = Sandbox::new();
    let view = "render --bounds -0.5,2.5,-0.5,1.5 --size 3x2";
    let expected = [0_u64, 2, 1, 0, 3, 2].map(u64::to_le_bytes).concat();
    for flags in [
        "--device cpu",
        "--device gpu",
        "--device cpu --work-dir pieces",
    ] {
        let flags = format!("--iterations 1e15 {flags}");

        sandbox.run(&format!("{view} {flags} -o a.npy"));
        let bytes = sandbox.read("a.npy");
        assert!(
            bytes[10..].starts_with(b"{'descr': '<u8',") && bytes[128..] == expected,
            "{flags}"
        );
    }
    for (limit, channels) in [("4000000000", &["N"][..]), ("4000000001", &["N0", "N1"])] {
        sandbox.run(&format!("{view} --iterations {limit} -o a.exr"));
        let header = sandbox.tool_output("exrheader", "a.exr");
        let whole = header
            .lines()
            .filter_map(|line| line.trim().split_once(", 32-bit unsigned"));
        assert_eq!(whole.map(|(name, _)| name).collect::<Vec<_>>(), channels);
    }
}

#[test]
fn openexr_reads_the_raw_channels() {
    let sandbox = Sandbox::new();
    sandbox.run("render --size 40x30 --iterations 77 -o a.exr");
    let header = sandbox.tool_output("exrheader", "a.exr");
    for part in [
        "N, 32-bit unsigned",
        "NF, 32-bit float",
        "DEX,",
        "DEY,",
        "R, 16-bit",
        "Iterations (type int): 77",
        "Bias (type int): 1024",
    ] {
        assert!(header.contains(part), "{part} in {header}");
    }
    sandbox.tool_output("exrmaketiled", "a.exr decoded.exr");
    let image = exr::prelude::read_first_flat_layer_from_file(sandbox.path("decoded.exr")).unwrap();
    let counts = &image
        .layer_data
        .channel_data
        .list
        .iter()
        .find(|channel| channel.name == *"N")
        .unwrap()
        .sample_data;
    assert_eq!(
        [0, 15 * 40 + 25].map(|index| counts.value_by_flat_index(index).to_u32()),
        [1025, u32::MAX]
    );
}

#[test]
fn the_smooth_count_in_an_exr_is_the_potentials_at_any_escape_radius() {
    let sandbox = Sandbox::new();
    for radius in [2.0_f64, 3.0, 1000.0] {
        sandbox
            .run(&format!("render --bounds -3,1,0,2 --size 80x40 --iterations 20 --escape-radius {radius} -o a.exr"));
        let image = exr::prelude::read_first_flat_layer_from_file(sandbox.path("a.exr")).unwrap();
        let channel = |name: &str| {
            let mut channels = image.layer_data.channel_data.list.iter();
            channels
                .find(|channel| channel.name == *name)
                .unwrap()
                .sample_data
                .values()
        };
        let pixels = (0..).zip(channel("N").zip(channel("NF")));
        let escaped: Vec<_> = pixels
            .filter(|(_, (whole, _))| whole.to_u32() != u32::MAX)
            .collect();
        assert!(escaped.len() > 2000);
        for (index, (whole, fraction)) in escaped {
            let c = [
                -2.975 + 0.05 * f64::from(index % 80),
                1.975 - 0.05 * f64::from(index / 80),
            ];
            let orbit = std::iter::successors(Some(c), |[x, y]| {
                Some([x * x - y * y + c[0], 2.0 * x * y + c[1]])
            });
            let (n, size) = (1..)
                .zip(orbit.map(|[x, y]| x.hypot(y)))
                .find(|(_, size)| *size > 1e30)
                .unwrap();
            let expected = f64::from(n + 1025) - size.log(radius).log2();
            let found = f64::from(whole.to_u32()) + f64::from(fraction.to_f32());
            assert!(
                (0.0..1.0).contains(&fraction.to_f32()) && (found - expected).abs() < 0.003,
                "{c:?}: {found}"
            );
        }
    }
}

#[test]
fn the_slurm_script_gives_tasks_their_processors_and_the_merge_a_node() {
    let mut sandbox = Sandbox::with(&[("CPUS_PER_TASK", "6")]);
    sandbox
        .environment
        .push(("PATH", format!(".:{}", std::env::var("PATH").unwrap())));
    sandbox.write("sbatch", "#!/bin/sh\necho \"$@\" >>submitted\necho 7\n");
    std::fs::set_permissions(
        sandbox.path("sbatch"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    sandbox.tool_output(
        project("examples/slurm.sh").to_str().unwrap(),
        "4 work a.png render",
    );
    let submitted = String::from_utf8(sandbox.read("submitted")).unwrap();
    let (tasks, merge) = submitted.split_once('\n').unwrap();
    assert!(
        tasks.contains("--cpus-per-task 6") && tasks.contains("--array 0-3"),
        "{tasks}"
    );
    assert!(
        merge.contains("--exclusive") && merge.contains("afterok:7") && !merge.contains("--cpus"),
        "{merge}"
    );
}

#[test]
fn a_coordinate_of_millions_of_digits_is_drawn_and_kept() {
    let sandbox = Sandbox::new();
    let re = format!("-0.7{}", "0123456789".repeat(800_000));
    sandbox.write(
        "a.kfr",
        &format!("Re: {re}\nIm: 0.3\nZoom: 1e3\nIterations: 200\nImagPointsUp: 1\n"),
    );
    for precision in ["auto", "q12", "deep"] {
        sandbox.run(&format!(
            "render a.kfr --size 16x9 --precision {precision} -o long.png"
        ));
        let short = format!("--center {},0.3 --zoom 1e3 --iterations 200", &re[..60]);
        sandbox.run(&format!(
            "render {short} --size 16x9 --precision {precision} -o short.png"
        ));
        assert_eq!(sandbox.picture("long.png"), sandbox.picture("short.png"));
    }
    sandbox.run("render long.png -o a.toml");
    assert!(
        String::from_utf8(sandbox.read("a.toml"))
            .unwrap()
            .contains(&re)
    );
}

#[test]
fn pictures_and_scene_files_reopen_as_the_same_pixels() {
    let sandbox = Sandbox::new();
    sandbox.write("colors.map", "0 0 0\n250 100 0\n255 255 255\n");
    for name in ["a.png", "a.exr", "a.toml"] {
        sandbox.run(&format!(
            "render --center {SEAHORSE} --zoom 1e20 --size 60x40 --palette colors.map --rotate -7 -o {name}"
        ));
    }
    std::fs::remove_file(sandbox.path("colors.map")).unwrap();
    for name in ["a.png", "a.exr", "a.toml"] {
        sandbox.run(&format!("render {name} -o b.png"));
        assert!(sandbox.read("b.png") == sandbox.read("a.png"), "{name}");
    }
    sandbox.run(&format!(
        "render {} -o old.toml",
        project("tests/fixtures/picture-v1.png").display()
    ));
    assert_eq!(
        sandbox.read("old.toml"),
        b"version = 1\ncenter = \"0,1\"\nzoom = \"1e100\"\nsize = \"16x12\"\n"
    );
}

#[test]
fn a_batch_carries_on_past_a_bad_file_and_overwrites_nothing() {
    let sandbox = Sandbox::new();
    for (name, text) in [
        ("a.toml", "zoom = 1"),
        ("bad.toml", "zoom = -1"),
        ("more/a.toml", "zoom = 9"),
    ] {
        sandbox.write(name, text);
    }
    sandbox.assert_fails(
        "render a.toml bad.toml more/a.toml --size 20x10 -o out/",
        2,
        "1 of 3 failed:\n  bad.toml: line 1",
    );
    assert_eq!(sandbox.list("out"), ["a-2.png", "a.png"]);
    assert_ne!(sandbox.picture("out/a.png"), sandbox.picture("out/a-2.png"));
    sandbox.write("bad.toml", "zoom = 2");
    sandbox.write("out/a.png", "kept");
    sandbox.run("render a.toml bad.toml more/a.toml --size 20x10 -o out/ --skip-existing");
    assert_eq!(
        (sandbox.list("out").len(), sandbox.read("out/a.png")),
        (3, b"kept".to_vec())
    );
}

#[test]
fn the_terminal_gets_colour_and_a_pipe_plain_characters() {
    let sandbox = Sandbox::new();
    let piped = sandbox.run("render -o -");
    assert!(piped.is_ascii() && !piped.contains('\x1b') && piped.lines().count() == 23);
    let in_terminal = |setting: &str| {
        let line = format!(
            "stty cols 30 rows 12; TERM=xterm {setting} '{}' render -q -o -",
            crate::sandbox::PROGRAM
        );
        String::from_utf8(
            sandbox
                .tool("script", "-q -c")
                .args([&line, "/dev/null"])
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap()
    };
    assert_eq!(in_terminal("").matches('▀').count(), 30 * 10);
    assert!(
        !in_terminal("NO_COLOR=1").contains('\x1b') && !in_terminal("TERM=dumb").contains('\x1b')
    );
}

#[test]
fn verify_passes_on_every_software_adapter() {
    for (name, environment) in adapters() {
        let sandbox = Sandbox::with(environment);
        let report = sandbox.json("verify --diff diff.png");
        assert!(report["adapter"].as_str().unwrap().contains(name));
        assert!(
            report["mismatches"] == 0 && report["points"].as_u64() > Some(1_000_000),
            "{report}"
        );
        assert_eq!(sandbox.picture("diff.png").dimensions(), (641, 481));
        assert!(sandbox.run("adapters").contains(name));
    }
}

#[test]
fn point_and_minibrot_answer() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("point -0.75,0.00004")["count"], 78_541);
    assert_eq!(sandbox.json("point -0.12+0.75i")["period"], 3);
    assert_eq!(
        sandbox.json("point -1.9,0 --iterations 1000")["certain"],
        true
    );
    assert_eq!(
        sandbox.json("point -1.9,0 --iterations 1000 --precision f64")["certain"],
        false
    );
    assert!(
        sandbox
            .run("point 0.6,0.8 --julia 0,0")
            .starts_with("count   could not decide")
    );
    assert_eq!(
        sandbox.json("point 1,0 --orbit")["orbit"],
        serde_json::json!([[1.0, 0.0], [2.0, 0.0], [5.0, 0.0]])
    );
    let found = sandbox.json(&format!(
        "minibrot --center {SEAHORSE} --zoom 1e28 -o found.toml"
    ));
    assert_eq!(found["period"], 8007);
    assert!(
        String::from_utf8(sandbox.read("found.toml"))
            .unwrap()
            .contains(found["re"].as_str().unwrap())
    );
    sandbox.assert_fails("minibrot --center 1,1 --zoom 1000", 1, "no minibrot nearby");
}

#[test]
fn bench_gives_rates_beside_their_baselines() {
    let report = Sandbox::new().json("bench --only f32 --device cpu --seconds 0");
    let row = report["results"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["name"] == "cpu f32")
        .unwrap();
    assert!(row["gflops"].as_f64() > Some(0.0) && row["speedup"].as_f64() > Some(0.0));
}

#[test]
fn bash_completes_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("completions", &sandbox.run("completions bash"));
    sandbox.write("ask", ". ./completions; COMP_WORDS=(mandelscope render --escape); COMP_CWORD=2; _mandelscope mandelscope --escape render; echo $COMPREPLY");
    assert_eq!(sandbox.tool_output("bash", "ask"), "--escape-radius\n");
}
