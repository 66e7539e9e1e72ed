//! What users have from the first release: its files, and scripts that use its flags and JSON keys.

use crate::sandbox::{Sandbox, project};
use std::fs;

const FIXTURES: &str = "tests/fixtures/release-0.1";

fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    assert!(
        sandbox
            .tool("cp", "-R")
            .arg(project(FIXTURES))
            .arg("old")
            .status()
            .unwrap()
            .success()
    );
    sandbox
}

#[test]
fn scenes_in_files_and_pictures_open_whole() {
    let sandbox = with_fixtures();
    for name in ["scene.toml", "picture.png", "raw.exr"] {
        sandbox.run(&format!("render old/{name} -o again.toml"));
        assert_eq!(
            sandbox.read("again.toml"),
            sandbox.read("old/scene.toml"),
            "{name}"
        );
        sandbox.run(&format!("render old/{name} -o again.png"));
        let share = crate::sandbox::share_differing(
            &sandbox.picture("again.png"),
            &sandbox.picture("old/picture.png"),
            1,
        );
        assert_eq!(share, 0.0, "{name}");
    }
}

#[test]
fn work_folders_merge_and_resume() {
    let jobs = fs::read_to_string(project(FIXTURES).join("jobs.txt")).unwrap();
    assert_eq!(jobs.lines().count(), 4);
    for job in jobs.lines() {
        let [name, output, command] = job.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{job}")
        };
        let pattern = output.replace('1', "%d");
        let assert_gives_the_old_output = |lines: &[String]| {
            let sandbox = with_fixtures();
            let piece = sandbox.path(&format!("old/{name}/half/0000000.piece"));
            let written = || piece.metadata().unwrap().modified().unwrap();
            let before = written();
            lines.iter().for_each(|line| drop(sandbox.run(line)));
            assert_eq!(written(), before, "{name}: a finished piece was made again");
            let old = format!("old/{name}/{output}");
            if output.ends_with(".npy") {
                assert_eq!(sandbox.read(output), sandbox.read(&old), "{lines:?}");
            } else {
                let tolerance = u8::from(!command.contains("--precision q1"));
                let share = crate::sandbox::share_differing(
                    &sandbox.picture(output),
                    &sandbox.picture(&old),
                    tolerance,
                );
                assert_eq!(share, 0.0, "{lines:?}");
            }
        };
        assert_gives_the_old_output(&[format!("merge old/{name}/finished -o {pattern}")]);
        assert_gives_the_old_output(&[format!(
            "{command} --work-dir old/{name}/finished -o {pattern}"
        )]);
        assert_gives_the_old_output(&[format!(
            "{command} --work-dir old/{name}/half -o {pattern}"
        )]);
        assert_gives_the_old_output(&[
            format!("{command} --work-dir old/{name}/half --shard 1/2 -o {pattern}"),
            format!("merge old/{name}/half -o {pattern}"),
        ]);
    }
}

#[test]
fn flags_are_still_there() {
    const FORMULA: &str = "iterations precision escape-radius julia";
    const VIEW: &str = "center zoom span bounds rotate flip size";
    const LOOK: &str =
        "coloring palette density offset interior slope samples relief tilt relief-height entry";
    const RUN: &str = "device adapter no-shortcuts";
    const OUTPUT: &str = "output work-dir shard";
    let sandbox = Sandbox::new();
    for (command, flags) in [
        (
            "render",
            &[
                FORMULA,
                VIEW,
                LOOK,
                RUN,
                OUTPUT,
                "format skip-existing trace-edges",
            ][..],
        ),
        (
            "video",
            &[
                FORMULA,
                VIEW,
                LOOK,
                RUN,
                OUTPUT,
                "seconds fps start-zoom spin",
            ],
        ),
        ("orbits", &[FORMULA, VIEW, RUN, OUTPUT, "of grid"]),
        ("verify", &[FORMULA, VIEW, LOOK, RUN, "exhaustive diff"]),
        ("minibrot", &[FORMULA, VIEW, LOOK, "output"]),
        #[cfg(feature = "window")]
        ("explore", &[FORMULA, VIEW, LOOK, "device adapter"]),
        ("point", &[FORMULA, "orbit device adapter"]),
        ("merge", &["output"]),
        ("bench", &["only seconds device adapter"]),
        ("adapters", &[]),
        ("completions", &[]),
    ] {
        let help = sandbox.run(&format!("{command} --help"));
        let words: Vec<&str> = help.split([' ', '\n', '[']).collect();
        for flag in flags
            .iter()
            .chain(&["threads json quiet"])
            .flat_map(|flags| flags.split(' '))
        {
            assert!(
                words.contains(&format!("--{flag}").as_str()),
                "{command} --{flag}"
            );
        }
    }
}

#[test]
fn json_keys_are_still_there() {
    const JOB: &str = "device adapter precision iterations seconds output";
    const VERDICT: &str = "points mismatches differing members count_sum first_mismatch";
    let within = |list: &str, keys: &str| {
        keys.split(' ')
            .map(|key| format!("{list}/0/{key} "))
            .collect::<String>()
    };
    let images = within(
        "images",
        "input output skipped device adapter precision iterations",
    );
    let scenes = within("scenes", &format!("{VERDICT} scene precision"));
    let results = within(
        "results",
        "name seconds iterations_per_second gflops baseline speedup",
    );
    let sandbox = Sandbox::new();
    for (line, keys) in [
        (
            "render --size 8x6 --work-dir work -o a.png",
            format!("{JOB} width height"),
        ),
        (
            "render rabbit dendrite --size 8x6 -o out/",
            format!("{images} failures seconds"),
        ),
        (
            "video --size 8x6 --zoom 2 --seconds 0.05 -o %d.png",
            format!("{JOB} frames"),
        ),
        ("orbits --size 8x8 -o a.png", JOB.into()),
        ("merge work -o a.png", "output seconds".into()),
        ("verify --size 8x6", format!("{VERDICT} adapter {scenes}")),
        (
            "point 1,0 --orbit",
            "count re im period precision iterations orbit".into(),
        ),
        (
            "minibrot --center -1.76,0 --zoom 100",
            "period re im zoom".into(),
        ),
        (
            "bench --only scalar --seconds 0",
            format!("version threads vector_bits adapter software {results}"),
        ),
        (
            "adapters",
            within("adapters", "name backend software driver") + "auto",
        ),
    ] {
        let report = sandbox.json(line);
        for key in keys.split_whitespace() {
            assert!(
                report.pointer(&format!("/{key}")).is_some(),
                "{line}: no {key} in {report}"
            );
        }
    }
}
