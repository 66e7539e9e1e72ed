//! The program on drivers that misbehave, and on several devices at once.

use crate::sandbox::{PROGRAM, SWIFTSHADER, Sandbox, assert_failure, project, wait_for};
use serde_json::{Value, json};
use std::{fs, process::Command};

/// A sandbox whose only Vulkan driver is `faulty_driver.c`, with this fault.
pub fn with_faulty_driver(fault: &str) -> Sandbox {
    let mut sandbox = Sandbox::with(&[("FAULT", fault)]);
    let library = sandbox.path("faulty_driver.so");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(&library);
    let status = compiler
        .arg(project("tests/product/faulty_driver.c"))
        .status();
    assert!(status.unwrap().success());
    let manifest = json!({
        "file_format_version": "1.0.0",
        "ICD": { "api_version": "1.3.0", "library_path": library },
    });
    sandbox.write("faulty_driver.json", &manifest.to_string());
    let manifest = sandbox.path("faulty_driver.json").display().to_string();
    sandbox.environment.push(("VK_ICD_FILENAMES", manifest));
    sandbox
}

#[test]
fn a_film_fails_whichever_of_its_submissions_the_driver_loses() {
    const FILM: &str = "video seahorse-valley --zoom 8 --seconds 3 --fps 1 --size 32x18 --precision q12 --iterations 50";
    let sandbox = with_faulty_driver("none");
    sandbox.run(&format!("{FILM} --device cpu -o cpu/%d.ppm"));
    let frames = |folder: &str| -> Vec<Vec<u8>> {
        let read = |name: &String| sandbox.read(&format!("{folder}/{name}"));
        sandbox.list(folder).iter().map(read).collect()
    };
    let mut failures = 0;
    // The first submission is wgpu's own, and the run that succeeds has fewer than the number.
    for number in 2.. {
        let mut command = sandbox.tool(PROGRAM, &format!("{FILM} --device gpu -o {number}/%d.ppm"));
        let output = command
            .env("FAULT", format!("lose {number}"))
            .output()
            .unwrap();
        let written = frames(&number.to_string());
        assert!(frames("cpu").starts_with(&written), "submission {number}");
        if output.status.success() {
            assert_eq!(written.len(), 3);
            break;
        }
        assert_failure(&output, 1, "never ran");
        failures += 1;
    }
    assert!(failures >= 5, "{failures}");
}

/// The software adapters pose as hardware. OpenGL runs on lavapipe's own processors, and must be left out.
#[test]
fn all_devices_share_a_still_a_batch_and_a_film() {
    let has_swiftshader = SWIFTSHADER != "none";
    let mut sandbox = Sandbox::with(&[("MANDELSCOPE_SOFTWARE_AS_HARDWARE", "1")]);
    sandbox
        .environment
        .extend(has_swiftshader.then(|| ("VK_ADD_DRIVER_FILES", SWIFTSHADER.into())));
    let assert_shared = |report: &Value| {
        let devices = report["devices"].as_array().unwrap();
        let shares: Vec<f64> = devices
            .iter()
            .map(|device| device["share"].as_f64().unwrap())
            .collect();
        assert_eq!(devices.len(), 2 + usize::from(has_swiftshader), "{report}");
        assert_eq!(devices[0]["name"], "cpu");
        assert!(shares.iter().all(|&share| share > 0.0), "{report}");
        assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    };
    let run = |line: &str| {
        let [alone, shared] = ["cpu", "all"].map(|device| {
            sandbox.json(&format!(
                "{} --precision integer --device {device}",
                line.replace("OUT", device)
            ))
        });
        let names = sandbox.list("cpu");
        assert!(!names.is_empty() && names == sandbox.list("all"));
        for name in names {
            assert!(
                sandbox.read(&format!("cpu/{name}")) == sandbox.read(&format!("all/{name}")),
                "{name}"
            );
        }
        (alone, shared)
    };
    let (_, batch) = run("render double-spiral triple-spiral --size 320x256 -o OUT/");
    batch["images"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(assert_shared);
    let (alone, still) =
        run("render double-spiral --size 320x256 --work-dir OUT-work -o OUT/still.png");
    assert_shared(&still);
    // A folder that `all` began in floats can be finished by a GPU alone.
    let valley = "render seahorse-valley --size 64x36 --iterations 3000 --work-dir valley";
    sandbox.run(&format!("{valley} --device all --shard 1/2"));
    sandbox.run(&format!("{valley} --device gpu -o valley.png"));
    assert_eq!(alone["devices"], json!([{ "name": "cpu", "share": 1.0 }]));
    assert_shared(
        &run(
            "video double-spiral --start-zoom 1e10 --size 96x54 --seconds 1 --fps 20 -o OUT/%d.ppm",
        )
        .1,
    );

    // Members are measured in parallel, which a GPU's thread must not leave to the CPU's only one.
    let film = "video --zoom 3 --size 256x144 --seconds 1 --fps 3 --iterations 200 --interior period --samples 2";
    let film = sandbox.start(&format!(
        "{film} --threads 1 --device all -o members/%d.ppm"
    ));
    assert!(film.finish().status.success());

    for line in ["render --adapter llvm -o a.png", "verify", "bench"] {
        sandbox.assert_fails(&format!("{line} --device all"), 2, "all");
    }
}

/// The job takes the CPU some seconds, so the GPU is tried.
#[test]
fn auto_does_not_wait_for_a_compiler() {
    let mut sandbox = with_faulty_driver("never-compiles");
    sandbox
        .environment
        .push(("MANDELSCOPE_SOFTWARE_AS_HARDWARE", "1".into()));
    let line = "render double-spiral --size 1280x720 --precision integer --threads 1 -o a.npy";
    let mut running = sandbox.start(line);
    let threads = format!("/proc/{}/task", running.id());
    wait_for("the trial", || {
        assert!(
            running.0.as_mut().unwrap().try_wait().unwrap().is_none(),
            "there was no trial"
        );
        let is_trial = |thread: fs::DirEntry| {
            fs::read(thread.path().join("comm")).is_ok_and(|name| name == b"GPU trial\n")
        };
        fs::read_dir(&threads)
            .ok()?
            .flatten()
            .any(is_trial)
            .then_some(())
    });
    assert!(running.finish().status.success() && sandbox.path("a.npy").exists());
}

#[test]
fn compiled_pipelines_are_kept_between_runs() {
    let mut sandbox = with_faulty_driver("caches");
    sandbox.environment.push((
        "XDG_CACHE_HOME",
        sandbox.path("cache").display().to_string(),
    ));
    let found_in_cache = || {
        let output = sandbox
            .tool(PROGRAM, "render --size 8x8 --device gpu -o a.npy")
            .output()
            .unwrap();
        assert!(output.status.success());
        !String::from_utf8_lossy(&output.stderr).contains("cached pipelines: 0")
    };
    assert!(!found_in_cache() && found_in_cache());
    let name = format!("cache/mandelscope/{}", sandbox.list("cache/mandelscope")[0]);
    sandbox.write(&name, "damaged");
    assert!(!found_in_cache() && found_in_cache());
}
