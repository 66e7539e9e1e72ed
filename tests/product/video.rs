//! Films, checked with the real ffprobe and ffmpeg.

use crate::sandbox::{Sandbox, share_differing};
use std::os::unix::fs::PermissionsExt;

const FILM: &str = "video --center 0,1 --zoom 1e20 --size 160x90 --seconds 1 --fps 20";

#[test]
fn films_play_and_end_on_their_scene() {
    let sandbox = Sandbox::new();
    sandbox.run("render --center 0,1 --zoom 1e20 --size 160x90 --samples 3 -o still.png");
    let tags = "pix_fmt=yuv420p color_space=bt709 color_range=tv";
    for (name, facts) in [
        (
            "-a;b.mp4",
            format!("codec_name=h264 color_primaries=bt709 {tags}"),
        ),
        ("a.webm", format!("codec_name=vp9 {tags}")),
        ("a.gif", "codec_name=gif".into()),
    ] {
        sandbox.run(&format!("{FILM} --output={name}"));
        let probed = sandbox.tool_output(
            "ffprobe",
            &format!("-v error -count_frames -show_streams ./{name}"),
        );
        for fact in facts
            .split(' ')
            .chain(["width=160", "nb_read_frames=20", "r_frame_rate=20/1"])
        {
            assert!(
                probed.lines().any(|line| line == fact),
                "{fact} in {probed}"
            );
        }
        sandbox.tool_output(
            "ffmpeg",
            &format!("-v error -y -i ./{name} -update 1 last.png"),
        );
        let share = share_differing(
            &sandbox.picture("last.png"),
            &sandbox.picture("still.png"),
            32,
        );
        assert!(share < 0.1, "{name}: {share}");
    }
}

#[test]
fn frames_need_no_ffmpeg_and_each_carries_its_scene() {
    let sandbox = Sandbox::with(&[("PATH", "")]);
    sandbox.run(&format!("{FILM} --spin 90 -o frames/%05d.png"));
    assert_eq!(sandbox.list("frames").len(), 20);
    for frame in ["00000", "00009", "00019"] {
        sandbox.run(&format!(
            "render frames/{frame}.png --samples 3 -o still.png"
        ));
        let share = share_differing(
            &sandbox.picture(&format!("frames/{frame}.png")),
            &sandbox.picture("still.png"),
            24,
        );
        assert!(share < 0.05, "{frame}: {share}");
    }
}

#[test]
fn a_film_that_ends_inside_the_set_shows_what_it_passes() {
    let sandbox = Sandbox::new();
    sandbox.run("video deep-minibrot --zoom 1e34 --start-zoom 1e26 --size 48x27 --seconds 1 --fps 6 -o %d.png");
    let black = |name: &str| {
        sandbox
            .picture(name)
            .pixels()
            .filter(|pixel| pixel.0 == [0; 3])
            .count()
    };
    assert_eq!(black("5.png"), 48 * 27);
    for frame in 0..4 {
        sandbox.run(&format!("render {frame}.png -o still.png"));
        assert!(
            black(&format!("{frame}.png")) <= black("still.png") + 13 && black("still.png") < 1000,
            "{frame}"
        );
    }
}

#[test]
fn a_missing_or_failing_ffmpeg_is_reported_before_the_work() {
    let endless = "video --iterations 4e9 --no-shortcuts --zoom 9 -o a.mp4";
    let sandbox = Sandbox::with(&[("PATH", "bin")]);
    sandbox.assert_fails(endless, 1, "apt install ffmpeg");
    sandbox.write(
        "bin/ffmpeg",
        "#!/bin/sh\necho Unknown encoder >&2\nexit 1\n",
    );
    std::fs::set_permissions(sandbox.path("bin/ffmpeg"), PermissionsExt::from_mode(0o755)).unwrap();
    sandbox.assert_fails(endless, 1, "Unknown encoder");
    assert_eq!(sandbox.list(""), ["bin"]);
}
