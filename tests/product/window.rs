//! A real window under Xvfb, driven by xdotool and judged by screenshots.

use crate::sandbox::{Running, Sandbox, adapters, share_differing, wait_for};
use image::{RgbImage, imageops::crop_imm};
use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

const PANEL: u32 = 300;

struct Desktop {
    program: Option<Running>,
    _server: Running,
    sandbox: Sandbox,
    window: String,
}

impl Desktop {
    fn open(mut sandbox: Sandbox, line: &str) -> Self {
        let mut server = sandbox.tool(
            "Xvfb",
            "-displayfd 1 -screen 0 1000x800x24 -nolisten tcp -noreset -fbdir .",
        );
        let mut server = Running::of(server.stdout(Stdio::piped()).stderr(Stdio::null()));
        let number = BufReader::new(server.0.as_mut().unwrap().stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        sandbox.environment.push(("DISPLAY", format!(":{number}")));
        let program = Some(sandbox.start(line));
        let window = wait_for("the window", || {
            let found = sandbox
                .tool("xdotool", "search --onlyvisible --name ^mandelscope")
                .output()
                .unwrap()
                .stdout;
            String::from_utf8(found)
                .unwrap()
                .lines()
                .next()
                .map(String::from)
        });
        let desktop = Self {
            program,
            _server: server,
            sandbox,
            window,
        };
        desktop.act(&format!(
            "windowfocus --sync {} mousemove 999 799",
            desktop.window
        ));
        desktop
    }

    fn act(&self, line: &str) -> String {
        self.sandbox.tool_output("xdotool", line)
    }

    /// Xvfb keeps its screen in an XWD file, which ends with the pixels.
    fn screenshot(&self, [width, height]: [u32; 2]) -> RgbImage {
        let bytes = self.sandbox.read("Xvfb_screen0");
        let pixels = bytes[bytes.len() - 4 * 1000 * 800..]
            .chunks(4)
            .flat_map(|bgr| [bgr[2], bgr[1], bgr[0]]);
        crop_imm(
            &RgbImage::from_raw(1000, 800, pixels.collect()).unwrap(),
            0,
            0,
            width,
            height,
        )
        .to_image()
    }

    /// Waits until the canvas is the picture that `render` makes of these flags.
    fn assert_shows(&self, [width, height]: [u32; 2], flags: &str) {
        self.sandbox.run(&format!(
            "render --size {width}x{height} --samples auto {flags} -o expected.png"
        ));
        let expected = self.sandbox.picture("expected.png");
        wait_for(flags, || {
            let found = self.screenshot([width, height]);
            found
                .save(format!(
                    "{}/window-{}.png",
                    env!("CARGO_TARGET_TMPDIR"),
                    std::thread::current().name().unwrap()
                ))
                .unwrap();
            (found == expected).then_some(())
        });
    }

    fn assert_changes(&self, size: [u32; 2], action: &str) {
        let before = self.screenshot(size);
        self.act(action);
        wait_for(action, || {
            (share_differing(&before, &self.screenshot(size), 8) > 0.001).then_some(())
        });
    }

    fn assert_title(&self, title: &str) {
        wait_for(title, || {
            (self.act(&format!("getwindowname {}", self.window)).trim() == title).then_some(())
        });
    }

    /// Gives what the program said.
    fn quit(&mut self) -> String {
        self.act("key q");
        let output = self.program.take().unwrap().finish();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }
}

const CANVAS: [u32; 2] = [320, 400];
const START: &str = "explore --size 620x400 --center -0.5,0 --zoom 1";

#[test]
fn navigation_shows_the_pictures_that_render_makes() {
    let mut desktop = Desktop::open(Sandbox::new(), START);
    desktop.assert_shows(CANVAS, "--center -0.5,0 --zoom 1");
    desktop.act("mousemove 100 100 mousedown 1 mousemove 120 110 mousemove 150 125 mouseup 1");
    desktop.assert_shows(CANVAS, "--center -1,0.25 --zoom 1");
    desktop
        .act("keydown shift mousemove 120 150 mousedown 1 mousemove 200 250 mouseup 1 keyup shift");
    desktop.assert_shows(CANVAS, "--center -1,0.25 --zoom 4");
    desktop.assert_title("mandelscope - zoom 4");
    // winit takes both the press and the release of a made-up wheel button for a notch.
    desktop.act("click 4");
    desktop.assert_title("mandelscope - zoom 8");
    desktop.act("key Home");
    desktop.assert_shows(CANVAS, "");
    desktop.act("key ctrl+z");
    desktop.assert_title("mandelscope - zoom 8");
    desktop.act("key ctrl+y key bracketright key Tab");
    desktop.assert_shows([CANVAS[0] + PANEL, CANVAS[1]], "--rotate 5");
    for size in ["1 1", "500 300"] {
        desktop.act(&format!("windowsize --sync {} {size}", desktop.window));
    }
    desktop.assert_shows([500, 300], "--rotate 5");
    desktop.assert_changes([500, 300], "mousedown 3");
    desktop.act("mouseup 3");
    desktop.quit();
}

#[test]
fn in_integers_a_panned_picture_is_the_one_that_render_makes() {
    let view = "--zoom 1e40 --precision integer";
    for device in ["cpu", "gpu"] {
        let line = format!("explore --size 620x400 --center 0,1 {view} --device {device}");
        let mut desktop = Desktop::open(Sandbox::new(), &line);
        desktop.assert_shows(CANVAS, &format!("--center 0,1 {view}"));
        desktop.act("mousemove 100 100 mousedown 1 mousemove 120 100 mousemove 150 100 mouseup 1");
        desktop.assert_shows(CANVAS, &format!("--center -5e-41,1 {view}"));
        desktop.quit();
    }
}

#[test]
fn tools_saving_and_bookmarks() {
    let sandbox = Sandbox::new();
    sandbox.write("mandelscope-001.png", "older");
    let mut desktop = Desktop::open(sandbox, START);
    let start = "--center -0.5,0 --zoom 1";
    desktop.assert_shows(CANVAS, start);
    desktop.act("mousemove 130 180");
    for key in ["o", "p", "c", "r", "question"] {
        desktop.assert_changes(CANVAS, &format!("key {key}"));
        desktop.act(&format!("key {key}"));
        desktop.assert_shows(CANVAS, start);
    }
    desktop.act("key j");
    desktop.assert_shows(CANVAS, "--julia -0.8,0.2");
    desktop.act("key j key ctrl+c key Home");
    desktop.assert_title("mandelscope - zoom 1.07");
    desktop.act("key ctrl+v key Escape");
    desktop.assert_shows(CANVAS, start);
    let shown = desktop.screenshot(CANVAS);
    desktop.act("key b key s");
    desktop.quit();
    assert!(desktop.sandbox.picture("mandelscope-002.png") == shown);
    assert_eq!(desktop.sandbox.read("mandelscope-001.png"), b"older");
    assert!(
        String::from_utf8(desktop.sandbox.read("mandelscope/bookmarks.toml"))
            .unwrap()
            .contains("center = \"-0.5,0\"")
    );
}

#[test]
fn a_number_moves_the_view_only_when_it_is_whole_and_entered() {
    let mut desktop = Desktop::open(
        Sandbox::new(),
        "explore --size 620x700 --center 0,1 --zoom 1",
    );
    desktop.assert_shows([320, 700], "--center 0,1 --zoom 1");
    desktop.assert_changes([620, 700], "mousemove 540 97 click 1");
    desktop.act("sleep 0.3 key ctrl+a type 1e");
    desktop.act("key Return sleep 0.5");
    desktop.assert_title("mandelscope - zoom 1");
    desktop.act("key End type 500");
    desktop.act("key Return");
    desktop.assert_title("mandelscope - zoom 1e500");
    desktop.act("mousemove 160 350 key m");
    wait_for("a minibrot", || {
        (!desktop
            .act(&format!("getwindowname {}", desktop.window))
            .contains("1e500"))
        .then_some(())
    });
    assert!(desktop.quit().contains("zoom: \"1e\" is not a number"));
}

#[test]
fn vulkan_and_opengl_survive_hidpi_a_lost_device_and_damaged_bookmarks() {
    // Chromium builds SwiftShader without Xlib surfaces.
    for (_, environment) in adapters().take(2) {
        let sandbox = Sandbox::with(&[environment, &[("WINIT_X11_SCALE_FACTOR", "1.5")]].concat());
        sandbox.write("mandelscope/bookmarks.toml", "[[broken");
        let mut desktop = Desktop::open(
            sandbox,
            "explore --size 750x300 --device gpu --precision q12",
        );
        desktop.assert_changes([750, 300], "key Escape");
        desktop.act("key Escape");
        desktop.assert_shows([300, 300], "--precision q12");
        desktop.assert_changes([300, 300], "key F5");
        desktop.act("key b key Escape key bracketright");
        desktop.assert_shows([300, 300], "--precision q12 --rotate 5");
        let said = desktop.quit();
        assert!(
            said.contains("bookmarks.toml: line 1") && said.contains("graphics were restarted"),
            "{said}"
        );
        assert_eq!(
            desktop.sandbox.read("mandelscope/bookmarks.toml"),
            b"[[broken"
        );
    }
}

#[test]
fn the_window_draws_under_wayland() {
    let sandbox = Sandbox::with(&[("WAYLAND_DISPLAY", "test")]);
    // Weston 10's other renderer, pixman, sometimes crashes as a window opens.
    let line =
        "--backend=headless-backend.so --use-gl --debug --socket=test --width=900 --height=600";
    let _server = Running::of(sandbox.tool("weston", line).stderr(Stdio::null()));
    wait_for("the compositor", || {
        sandbox.path("test").exists().then_some(())
    });
    let program = sandbox.start("explore --size 620x400");
    sandbox.run("render --size 320x400 --samples auto -o expected.png");
    wait_for("the picture", || {
        // If the compositor dies, the screenshooter spins until it has used up the memory.
        sandbox.tool_output("timeout", "20 weston-screenshooter");
        let name = sandbox
            .list("")
            .into_iter()
            .find(|name| name.starts_with("wayland-screenshot"))?;
        let (screen, expected) = (sandbox.picture(&name), sandbox.picture("expected.png"));
        std::fs::remove_file(sandbox.path(&name)).unwrap();
        // The compositor chooses where the window goes.
        let first_row = &expected.as_raw()[..3 * 320];
        let corner = screen
            .as_raw()
            .windows(first_row.len())
            .position(|row| row == first_row)? as u32
            / 3;
        (crop_imm(&screen, corner % 900, corner / 900, 320, 400).to_image() == expected)
            .then_some(())
    });
    program.signal("INT");
    assert!(program.finish().status.success());
}
