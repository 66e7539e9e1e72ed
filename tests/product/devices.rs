//! The program on drivers that misbehave, and on several devices at once.

use crate::sandbox::{PROGRAM, Sandbox, assert_failure, project};
use std::process::Command;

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
    let manifest = serde_json::json!({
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
