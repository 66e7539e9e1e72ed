//! Whatever goes wrong gets a clear error, and damages no file.

use crate::sandbox::{NO_DRIVER, PROGRAM, Sandbox, assert_failure, wait_for};

#[test]
fn every_bad_value_is_refused_by_name() {
    let sandbox = Sandbox::new();
    let flags = [
        "center",
        "zoom",
        "span",
        "bounds",
        "rotate",
        "size",
        "iterations",
        "precision",
        "escape-radius",
        "julia",
        "coloring",
        "palette",
        "ranges",
        "density",
        "offset",
        "interior",
        "slope",
        "samples",
        "tilt",
        "relief-height",
        "device",
        "threads",
    ];
    for flag in flags {
        for value in ["", "nan", "inf", "1e99999999999", "1,,2", "é"] {
            sandbox.assert_fails(&format!("render --{flag}={value} -o a.png"), 2, flag);
        }
    }
    for (line, words) in [
        ("--zoom 0 -o a.png", "zoom"),
        ("--zoom 1e1000001 -o a.png", "1e1000000"),
        ("--size 1048577x1 -o a.png", "1048576"),
        ("--iterations 1000000000000001 -o a.png", "1000000000000000"),
        (
            "--iterations 4000000001 --precision f32 -o a.png",
            "f32 counts up to 4000000000",
        ),
        ("--samples 17 -o a.png", "16"),
        ("--escape-radius 1.9 -o a.png", "escape-radius"),
        ("--bounds 1,0,0,1 -o a.png", "X0 < X1"),
        ("--zoom 2 --span 2 -o a.png", "give one"),
        ("--size 20000x10 -o a.webp", "16383"),
        ("--size 70000x10 -o a.jpg", "65500"),
        ("--precision f64 --device gpu -o a.png", "only on the CPU"),
        ("--adapter nonesuch -o a.png", "nonesuch"),
        ("--shard 2/2 --work-dir w", "I/N"),
        ("-o a.bmp", "extension"),
        ("missing.toml -o a.png", "missing.toml"),
    ] {
        sandbox.assert_fails(&format!("render {line}"), 2, words);
    }
    assert_eq!(sandbox.list(""), [""; 0]);
}

#[test]
fn a_missing_adapter_folder_or_display_is_named() {
    let sandbox = Sandbox::with(NO_DRIVER);
    sandbox.assert_fails("render --device gpu -o a.png", 1, "no GPU adapter");
    sandbox.assert_fails("verify", 1, "no GPU adapter");
    sandbox.assert_fails(
        "render -o absent/a.png",
        1,
        "the folder absent does not exist",
    );
    sandbox.assert_fails(
        "",
        if cfg!(feature = "window") { 1 } else { 2 },
        "mandelscope render",
    );
    assert_eq!(sandbox.list(""), [""; 0]);
}

/// Runs the program where no file can grow past 4 KiB, which fails its writes as a full disk would.
pub fn on_a_full_disk(sandbox: &Sandbox, line: &str) -> std::process::Output {
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" \"$@\"";
    sandbox
        .tool("sh", "-c")
        .args([script, PROGRAM])
        .args(line.split_whitespace())
        .output()
        .unwrap()
}

#[test]
fn a_full_disk_leaves_the_older_file() {
    for name in [
        "a.png", "a.jpg", "a.webp", "a.tiff", "a.ppm", "a.npy", "a.exr",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, "older");
        assert_failure(
            &on_a_full_disk(&sandbox, &format!("render --size 400x300 -o {name}")),
            1,
            &format!("cannot write {name}"),
        );
        assert_eq!(
            (sandbox.list(""), sandbox.read(name)),
            (vec![name.to_owned()], b"older".to_vec())
        );
    }
}

/// Runs the program where the system `calls` fail with `error`.
fn with_failing_calls(
    sandbox: &Sandbox,
    calls: &str,
    error: &str,
    line: &str,
) -> std::process::Output {
    let mut strace = sandbox.tool(
        "strace",
        &format!("-f -o /dev/null -e trace={calls} -e inject={calls}:error={error}"),
    );
    strace
        .arg(PROGRAM)
        .args(line.split_whitespace())
        .output()
        .expect("tests/run installs strace")
}

/// As on Windows, while another program has the older file open.
#[test]
fn a_finished_file_that_cannot_replace_the_older_one_is_tried_again_and_then_kept() {
    const RENAMES: &str = "rename,renameat,renameat2";
    let sandbox = Sandbox::new();
    sandbox.run("render --size 40x30 -o expected.ppm");
    sandbox.write("a.ppm", "older");
    let line = "render --size 40x30 -o a.ppm";
    let output = with_failing_calls(&sandbox, RENAMES, "EACCES", line);
    let draft = &sandbox.list("")[0];
    assert_failure(&output, 1, draft);
    assert_eq!(sandbox.read(draft), sandbox.read("expected.ppm"));
    assert_eq!(sandbox.read("a.ppm"), b"older");

    assert!(
        with_failing_calls(&sandbox, RENAMES, "EACCES:when=1..2", line)
            .status
            .success()
    );
    assert_eq!(sandbox.read("a.ppm"), sandbox.read("expected.ppm"));
}

#[test]
fn a_disk_that_reports_being_full_only_at_the_sync_leaves_the_older_file() {
    for (command, name) in [
        ("render", "a.png"),
        ("render", "a.toml"),
        ("orbits", "a.npy"),
        ("video --seconds 0.1", "a.mp4"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, "older");
        let line = format!("{command} --size 40x30 -o {name}");
        assert_failure(
            &with_failing_calls(&sandbox, "fsync", "ENOSPC", &line),
            1,
            "No space left",
        );
        assert_eq!(
            (sandbox.list(""), sandbox.read(name)),
            (vec![name.to_owned()], b"older".to_vec())
        );
    }
}

#[test]
fn work_folders_do_without_what_some_file_systems_lack() {
    for calls in ["renameat2", "renameat2,linkat", "fsync"] {
        let sandbox = Sandbox::new();
        let output = with_failing_calls(
            &sandbox,
            calls,
            "EOPNOTSUPP",
            "render --size 40x3 --work-dir work -o a.png",
        );
        assert!(output.status.success(), "{calls}: {output:?}");
        assert!(
            sandbox
                .list("work")
                .iter()
                .all(|name| !name.ends_with(".part"))
        );
        sandbox.run("merge work -o b.png");
        assert_eq!(sandbox.read("a.png"), sandbox.read("b.png"));
    }
}

#[test]
fn a_replaced_file_keeps_its_mode_and_links_are_followed() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let sandbox = Sandbox::new();
    sandbox.write("kept/private.png", "older");
    std::fs::set_permissions(
        sandbox.path("kept/private.png"),
        PermissionsExt::from_mode(0o440),
    )
    .unwrap();
    let links = [
        ("a.png", "kept/private.png"),
        ("b.png", "kept/c.png"),
        ("kept/c.png", "new.png"),
        ("d.png", "d.png"),
    ];
    for (link, target) in links {
        symlink(target, sandbox.path(link)).unwrap();
    }
    for (link, file) in [("a.png", "kept/private.png"), ("b.png", "kept/new.png")] {
        sandbox.run(&format!("render --size 4x3 -o {link}"));
        assert!(sandbox.path(link).is_symlink() && sandbox.picture(file).width() == 4);
    }
    assert_eq!(
        sandbox
            .path("kept/private.png")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o440
    );
    sandbox.assert_fails("render --size 4x3 -o d.png", 1, "circle");
}

#[test]
fn a_job_past_the_processs_own_memory_limit_is_refused() {
    let sandbox = Sandbox::new();
    let endless_orbit = "--center -0.75,1e-20 --zoom 1e30 --iterations 1e15 --no-shortcuts";
    for (kibibytes, flags, words) in [
        (
            1_000_000,
            "--size 6000x4000 -o a.exr",
            "needs 1464 MiB of memory",
        ),
        (
            400_000,
            &format!("--size 4x3 {endless_orbit} -o a.npy"),
            "the reference orbit has",
        ),
    ] {
        let mut limited = sandbox.tool("sh", "-c");
        limited
            .args([
                &format!("ulimit -v {kibibytes}; exec \"$0\" \"$@\""),
                PROGRAM,
            ])
            .args(format!("render {flags} --threads 1 --device cpu").split(' '));
        assert_failure(&limited.output().unwrap(), 2, words);
    }
}

#[test]
fn ctrl_c_leaves_the_older_file() {
    for device in ["cpu", "gpu"] {
        let sandbox = Sandbox::new();
        sandbox.write("a.png", "older");
        let job = sandbox.start(&format!(
            "render --iterations 4e9 --no-shortcuts --precision q12 --device {device} -o a.png"
        ));
        wait_for("the draft", || (sandbox.list("").len() == 2).then_some(()));
        job.signal("INT");
        assert_failure(&job.finish(), 1, "cancelled");
        assert_eq!(
            (sandbox.list(""), sandbox.read("a.png")),
            (vec!["a.png".to_owned()], b"older".to_vec())
        );
    }
}
