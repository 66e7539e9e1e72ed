//! Resuming, and joining shards.

use crate::{
    failures::on_a_full_disk,
    sandbox::{SEAHORSE, Sandbox, assert_failure, project, wait_for},
};

fn pieces(sandbox: &Sandbox) -> Vec<String> {
    sandbox
        .list("work")
        .into_iter()
        .filter(|name| name.ends_with(".piece"))
        .map(|name| format!("work/{name}"))
        .collect()
}

#[test]
fn a_job_resumes_after_a_full_disk_ctrl_c_kill_and_damage() {
    let sandbox = Sandbox::new();
    let scene = format!(
        "render --center {SEAHORSE} --zoom 4e10 --size 1400x640 --iterations 9000 --coloring histogram"
    );
    let line = format!("{scene} --work-dir work -o resumed.png");
    assert_failure(&on_a_full_disk(&sandbox, &line), 1, "cannot write");
    for signal in ["INT", "KILL"] {
        let (before, job) = (
            pieces(&sandbox).len(),
            sandbox.start(&format!("{line} --threads 1")),
        );
        wait_for("more pieces", || {
            (pieces(&sandbox).len() > before + 2).then_some(())
        });
        job.signal(signal);
        assert!(!job.finish().status.success() && !sandbox.path("resumed.png").exists());
    }
    let kept = pieces(&sandbox);
    let mut damaged = sandbox.read(&kept[0]);
    damaged[40] ^= 1;
    std::fs::write(sandbox.path(&kept[0]), damaged).unwrap();
    let written = || {
        sandbox
            .path(&kept[1])
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = written();
    sandbox.run(&line);
    sandbox.run(&format!("{scene} -o unbroken.png"));
    assert!(sandbox.read("resumed.png") == sandbox.read("unbroken.png"));
    assert_eq!(written(), before);
    sandbox.assert_fails("render --work-dir work -o other.png", 2, "another scene");
}

#[test]
fn a_killed_run_leaves_its_reference_orbit_for_the_next_and_for_other_shards() {
    let sandbox = Sandbox::new();
    let parts = || -> Vec<_> {
        let names = sandbox
            .list("work")
            .into_iter()
            .filter(|name| name.ends_with(".orbit"));
        let written = |name: &str| sandbox.path(name).metadata().unwrap().modified().unwrap();
        names
            .map(|name| format!("work/{name}"))
            .map(|name| (written(&name), name))
            .collect()
    };
    let scene = "render --center 0,1 --zoom 1e30000 --size 12x8 --iterations 99999 --device cpu";
    let shard = |index: u32| format!("{scene} --work-dir work --shard {index}/3");
    let killed = sandbox.start(&shard(0));
    wait_for("a part of the orbit", || parts().pop());
    killed.signal("KILL");
    killed.finish();
    let first_part = parts().remove(0);

    for job in [0, 1].map(|index| sandbox.start(&shard(index))) {
        assert!(job.finish().status.success());
    }
    let all_parts = parts();
    assert_eq!(all_parts[0], first_part);
    sandbox.run(&shard(2));
    assert_eq!(parts(), all_parts);
    sandbox.run("merge work -o merged.npy");

    // A damaged part is computed again.
    let mut damaged = sandbox.read(&first_part.1);
    damaged[999] ^= 1;
    std::fs::write(sandbox.path(&first_part.1), &damaged).unwrap();
    pieces(&sandbox)
        .iter()
        .for_each(|piece| std::fs::remove_file(sandbox.path(piece)).unwrap());
    sandbox.run(&format!("{scene} --work-dir work -o again.npy"));
    assert!(sandbox.read(&first_part.1) != damaged);
    assert!(sandbox.read("merged.npy") == sandbox.read("again.npy"));
}

#[test]
fn shards_from_both_devices_at_once_merge_into_a_single_runs_result() {
    let jobs = [
        (
            "render --size 150x101 --precision q12 --coloring histogram",
            "a.png",
            "a.png",
        ),
        (
            "render --size 90x60 --center -1,0.3 --precision q13",
            "a.npy",
            "a.npy",
        ),
        (
            "render double-spiral --size 90x60 --precision integer --samples auto",
            "a.png",
            "a.png",
        ),
        (
            "video --center 0,1 --zoom 1e30 --size 32x18 --seconds 1 --fps 4 --precision integer",
            "f/%02d.png",
            "f/02.png",
        ),
        (
            "orbits --size 64x64 --precision q12 --of escaping --iterations 300,30,9",
            "a.png",
            "a.png",
        ),
        (
            "render rabbit retro-bands --size 50x40 --precision q12",
            "out/",
            "out/rabbit.png",
        ),
        (
            "video --zoom 20 --size 32x18 --seconds 1 --fps 4 --precision q13",
            "f/%02d.png",
            "f/02.png",
        ),
    ];
    for (job, output, result) in jobs {
        let [single, split] = [Sandbox::new(), Sandbox::new()];
        single.run(&format!("{job} -o {output}"));
        let shard = |(index, device): (u32, &str)| {
            split.start(&format!(
                "{job} --shard {index}/3 --work-dir work --device {device}"
            ))
        };
        for running in [(2, "gpu"), (0, "cpu"), (2, "cpu")].map(shard) {
            assert!(running.finish().status.success(), "{job}");
        }
        split.assert_fails(&format!("merge work -o {output}"), 1, "missing shards: 1/3");
        assert!(shard((1, "gpu")).finish().status.success());
        split.run(&format!("merge work -o {output}"));
        assert!(split.read(result) == single.read(result), "{job}");
    }
}

#[test]
fn a_work_folder_keeps_its_formula() {
    for job in [
        "render deep-ship",
        "orbits --formula celtic --power 3 --start 0.1,0",
    ] {
        let sandbox = Sandbox::new();
        let job = format!("{job} --size 60x40 --device cpu");
        sandbox.run(&format!("{job} -o single.png"));
        for index in 0..2 {
            sandbox.run(&format!("{job} --shard {index}/2 --work-dir work"));
        }
        sandbox.run("merge work -o merged.png");
        assert!(
            sandbox.read("merged.png") == sandbox.read("single.png"),
            "{job}"
        );
    }
}

#[test]
fn later_runs_keep_to_the_decisions_of_the_first() {
    let view = format!("--center {SEAHORSE} --zoom 1e9 --size 40x30");
    let film = format!("video {view} --start-zoom 5e8 --seconds 1 --fps 2");
    let orbits = "orbits --size 20x20".to_owned();
    for (job, output, precision) in [
        (format!("render {view}"), "a.png", "deep"),
        (film, "%d.png", "deep"),
        (orbits, "a.npy", "f32"),
    ] {
        let sandbox = Sandbox::new();
        let shard = |index: u32, device: &str, folder: &str| {
            format!("{job} --shard {index}/2 --device {device} --work-dir {folder}")
        };
        assert_eq!(
            sandbox.json(&shard(0, "gpu", "work"))["precision"],
            precision
        );
        assert_eq!(
            sandbox.json(&shard(1, "cpu", "work"))["precision"],
            precision
        );
        sandbox.run(&format!("merge work -o {output}"));
        assert_eq!(sandbox.json(&shard(0, "cpu", "other"))["precision"], "f64");
        sandbox.assert_fails(&shard(1, "gpu", "other"), 2, "begun in precision f64");
    }
}

#[test]
fn pieces_belong_to_the_recorded_limit_and_tone() {
    let sandbox = Sandbox::new();
    let line = "render --size 40x30 --work-dir work -o a.png";
    assert_eq!(sandbox.json(line)["iterations"], 2048);
    assert!(sandbox.read("work/job.toml").starts_with(b"version = 3\n"));
    let (first, decisions) = (
        sandbox.read("a.png"),
        String::from_utf8(sandbox.read("work/decisions.toml")).unwrap(),
    );

    // As if a release that decides otherwise had begun the job.
    let floor = decisions
        .lines()
        .find(|line| line.starts_with("floor = "))
        .unwrap();
    sandbox.write(
        "work/decisions.toml",
        &decisions.replace(floor, "floor = 9.0"),
    );
    sandbox.assert_fails("merge work -o a.png", 1, "damaged shards");
    sandbox.run(line);
    assert_ne!(sandbox.read("a.png"), first);
    sandbox.write(
        "work/decisions.toml",
        &decisions.replace("limit = 2048", "limit = 7"),
    );
    assert_eq!(sandbox.json(line)["iterations"], 7);

    sandbox.write(
        "work/decisions.toml",
        &decisions.replace("limit = 2048", "limit = 0"),
    );
    sandbox.assert_fails(line, 2, "decisions.toml is damaged");
    std::fs::remove_file(sandbox.path("work/decisions.toml")).unwrap();
    sandbox.run(line);
    assert_eq!(sandbox.read("a.png"), first);
}

#[test]
fn a_shard_without_an_output_is_resumed_with_one() {
    for (job, output) in [
        ("render", "a.png"),
        ("render", "a.npy"),
        ("video --zoom 2 --seconds 0.2", "a.gif"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("{job} --size 40x30 --shard 0/2 --work-dir work"));
        sandbox.run(&format!("{job} --size 40x30 --work-dir work -o {output}"));
        sandbox.run(&format!("{job} --size 40x30 -o direct-{output}"));
        assert_eq!(
            sandbox.read(output),
            sandbox.read(&format!("direct-{output}"))
        );
    }
}

#[test]
fn merge_names_a_damaged_shard() {
    let sandbox = Sandbox::new();
    for shard in 0..2 {
        sandbox.run(&format!(
            "render --size 40x30 --shard {shard}/2 --work-dir work"
        ));
    }
    sandbox.write(&pieces(&sandbox)[1], "cut");
    sandbox.assert_fails("merge work -o a.png", 1, "damaged shards: 1/2");
}

#[test]
fn a_posters_pieces_are_finished_and_still_merge_into_other_formats() {
    let sandbox = Sandbox::new();
    for (index, (flags, finished, others)) in [
        ("--size 2100x1101", "a.png", &["a.tiff", "a.ppm"][..]),
        ("--size 90x1300 --center 0,1", "a.tiff", &["a.png"]),
        ("--size 600x900 --bit-depth 16", "a.tiff", &["a.png"]),
        ("--size 600x1900 --bit-depth 16", "a.png", &["a.tiff"]),
    ]
    .into_iter()
    .enumerate()
    {
        let job = format!("render {flags} --iterations 99");
        for shard in 0..2 {
            sandbox.run(&format!(
                "{job} --work-dir {index} --shard {shard}/2 -o {finished}"
            ));
        }
        for output in others.iter().chain([&finished]) {
            sandbox.run(&format!("merge {index} -o {output}"));
            sandbox.run(&format!("{job} -o single-{output}"));
            assert!(
                sandbox.read(output) == sandbox.read(&format!("single-{output}")),
                "{job} {output}"
            );
        }
        let piece = sandbox.read(&format!("{index}/0000000.piece"));
        assert!(
            sandbox
                .read(finished)
                .windows(24)
                .any(|bytes| bytes == &piece[100..124]),
            "{job}"
        );
    }
}

#[test]
fn work_folders_of_versions_2_and_3_merge_and_resume() {
    let jobs = std::fs::read_to_string(project("tests/fixtures/work-folders/jobs.txt")).unwrap();
    assert_eq!(jobs.lines().count(), 4);
    for job in jobs.lines() {
        let [name, output, command] = job.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{job}")
        };
        let sandbox = Sandbox::new();
        let fixture = project("tests/fixtures/work-folders").join(name);
        assert!(
            sandbox
                .tool("cp", "-R")
                .arg(&fixture)
                .arg("work")
                .status()
                .unwrap()
                .success()
        );
        let pattern = output.replace('1', "%d");
        let assert_gives_the_old_output = |line: &str| {
            sandbox.run(&format!("{line} -o {pattern}"));
            assert!(
                sandbox.picture(output) == sandbox.picture(&format!("work/{output}")),
                "{name}: {line}"
            );
            std::fs::remove_file(sandbox.path(output)).unwrap();
        };
        assert_gives_the_old_output("merge work");
        std::fs::remove_file(sandbox.path("work/0000001.piece")).unwrap();
        assert_gives_the_old_output(&format!("{command} --work-dir work"));
    }
}

#[test]
fn a_work_folder_of_version_1_merges() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!(
        "merge {} -o merged.png",
        project("tests/fixtures/work-v1").display()
    ));
    sandbox.run("render --size 24x3 --precision q12 --iterations 50 -o direct.png");
    assert_eq!(sandbox.picture("merged.png"), sandbox.picture("direct.png"));
}
