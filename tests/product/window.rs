//! A real window under Xvfb and openbox, driven by xdotool and judged by screenshots.

use crate::{
    devices::with_faulty_driver,
    sandbox::{Running, Sandbox, adapters, share_differing, wait_for},
};
use image::{RgbImage, imageops::crop_imm};
use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

const PANEL: u32 = 300;
/// Without a frame and in the corner, the window's pixels are the screen's.
const OPENBOX: &str = r#"<openbox_config xmlns="http://openbox.org/3.4/rc">
<theme><keepBorder>no</keepBorder></theme><applications>
<application class="*"><decor>no</decor><position force="yes"><x>0</x><y>0</y></position></application>
</applications></openbox_config>"#;

struct Desktop {
    program: Option<Running>,
    _manager: Running,
    _server: Running,
    sandbox: Sandbox,
    window: String,
}

impl Desktop {
    fn open(mut sandbox: Sandbox, line: &str) -> Self {
        let mut server = sandbox.tool(
            "Xvfb",
            "-displayfd 1 -screen 0 1000x800x24 -nolisten tcp -noreset -nocursor -fbdir .",
        );
        let mut server = Running::of(server.stdout(Stdio::piped()).stderr(Stdio::null()));
        let number = BufReader::new(server.0.as_mut().unwrap().stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        sandbox.environment.push(("DISPLAY", format!(":{number}")));
        sandbox.write("openbox.xml", OPENBOX);
        let mut manager = sandbox.tool("openbox", "--sm-disable --config-file");
        // It leaves the current folder, so it needs whole paths.
        manager.arg(sandbox.path("openbox.xml"));
        let when_ready = format!("touch '{}'", sandbox.path("managed").display());
        let manager = Running::of(
            manager
                .args(["--startup", &when_ready])
                .stdout(Stdio::null())
                .stderr(Stdio::null()),
        );
        wait_for_file(&sandbox, "managed");
        let mut desktop = Self {
            program: None,
            _manager: manager,
            _server: server,
            sandbox,
            window: String::new(),
        };
        desktop.start(line);
        // This puts the hint away.
        desktop.act("key Escape");
        desktop
    }

    /// The window gets its focus from the window manager alone, as a user's does.
    fn start(&mut self, line: &str) {
        self.act("mousemove 999 799");
        self.program = Some(self.sandbox.start(line));
        let ask = |line: &str| {
            String::from_utf8(self.sandbox.tool("xdotool", line).output().unwrap().stdout).unwrap()
        };
        self.window = wait_for("the window", || {
            let active = ask("getactivewindow").trim().to_owned();
            ask(&format!("getwindowname {active}"))
                .starts_with("mandelscope")
                .then_some(active)
        });
        wait_for("the first frame", || {
            self.screenshot([1000, 800])
                .pixels()
                .any(|pixel| pixel.0 == [19, 22, 32])
                .then_some(())
        });
    }

    /// Clicks at a place counted from the left edge of the panel, in a window that is 620 wide.
    fn click(&self, [x, y]: [u32; 2]) {
        self.act(&format!("mousemove {} {y} click 1", 620 - PANEL + x));
    }

    /// As fast as can be. `keys` are xdotool's names, with texts after a colon.
    fn type_keys(&self, keys: &str) {
        for word in keys.split(' ') {
            self.act(&match word.strip_prefix(':') {
                Some(text) => format!("type --delay 0 -- {text}"),
                None => format!("key --delay 0 {word}"),
            });
        }
    }

    fn wait_for_text(&self, file: &str, is_right: impl Fn(&str) -> bool) {
        wait_for(file, || {
            std::fs::read_to_string(self.sandbox.path(file))
                .ok()
                .filter(|text| is_right(text))
        });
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

fn wait_for_file(sandbox: &Sandbox, name: &str) {
    wait_for(name, || sandbox.path(name).exists().then_some(()));
}

const CANVAS: [u32; 2] = [320, 400];
const START: &str = "explore --size 620x400 --center -0.5,0 --zoom 1";

const REAL_FIELD: [u32; 2] = [230, 83];
const ZOOM_FIELD: [u32; 2] = [230, 133];
const COLOUR_TAB: [u32; 2] = [80, 47];
const PLACES_TAB: [u32; 2] = [133, 47];
const TOUR_TAB: [u32; 2] = [179, 47];

#[test]
fn a_tour_is_made_scrubbed_saved_and_filmed() {
    let mut desktop = Desktop::open(
        Sandbox::new(),
        "explore --size 620x600 --center 0,1 --zoom 1",
    );
    desktop.act("key k");
    desktop.click(ZOOM_FIELD);
    desktop.type_keys("ctrl+a :16 Return k Escape");
    desktop.click(TOUR_TAB);
    // The second keyframe's time, and then the start of the slider.
    desktop.click([195, 218]);
    desktop.type_keys("ctrl+a :0.5 Return");
    desktop.click([48, 108]);
    desktop.assert_shows([320, 600], "--center 0,1 --zoom 1");
    desktop.click([26, 108]);
    desktop.assert_title("mandelscope - zoom 16");
    desktop.click([180, 326]);
    desktop.type_keys(":64x36 Return");
    desktop.click([55, 377]);
    desktop.wait_for_text("mandelscope-001.toml", |text| {
        text.ends_with("time = 0.5\nzoom = \"16\"\n")
    });
    desktop.click([145, 377]);
    wait_for_file(&desktop.sandbox, "mandelscope-001.mp4");
    desktop.quit();
    let probed = desktop.sandbox.tool_output(
        "ffprobe",
        "-v error -show_entries stream=width,nb_frames -of csv mandelscope-001.mp4",
    );
    assert_eq!(probed.trim(), "stream,64,31");
    desktop.wait_for_text("mandelscope/tour.toml", |text| text.contains("time = 0.5"));
}

/// OpenGL is the adapter that works.
#[test]
fn the_window_takes_another_adapter_if_the_best_cannot_draw() {
    for fault in ["no-pipelines", "no-frames"] {
        let mut desktop = Desktop::open(with_faulty_driver(fault), START);
        desktop.click(ZOOM_FIELD);
        desktop.type_keys("ctrl+a :2 Return");
        desktop.assert_title("mandelscope - zoom 2");
        desktop.quit();
    }
}

#[test]
fn fields_take_fast_typing_at_the_start_and_after_a_restart() {
    let mut desktop = Desktop::open(Sandbox::new(), START);
    desktop.click(REAL_FIELD);
    desktop.type_keys("ctrl+a :-1.25 Tab ctrl+a :0.125 Tab ctrl+a :8 Return");
    desktop.assert_shows(CANVAS, "--center -1.25,0.125 --zoom 8");
    desktop.assert_changes(CANVAS, "key F5");
    desktop.click(ZOOM_FIELD);
    desktop.type_keys("ctrl+a :16 Tab Tab ctrl+a :40 Return i i shift+i Escape");
    desktop.assert_shows(CANVAS, "--center -1.25,0.125 --zoom 16 --iterations 80");
    desktop.quit();
}

#[test]
fn an_edited_palette_is_shown_saved_and_known_to_the_command_line() {
    let mut desktop = Desktop::open(
        Sandbox::new(),
        "explore --size 620x600 --zoom 1 --palette grey",
    );
    // As when a slow frame comes in the middle of a click.
    let [x, y] = COLOUR_TAB;
    desktop.act(&format!(
        "mousemove {} {y} mousedown 1 sleep 1.2 mouseup 1",
        CANVAS[0] + x
    ));
    // The white stop goes from a half to three quarters.
    desktop.act("mousemove 470 335 mousedown 1 mousemove 500 335 mousemove 536 335 mouseup 1");
    desktop.click([60, 383]);
    desktop.type_keys(":dusk Return");
    desktop.wait_for_text("mandelscope/palettes.toml", |text| {
        text.contains("#000000@0,#ffffff@0.75")
    });
    desktop.act("key Escape");
    desktop.assert_shows([320, 600], "--zoom 1 --palette dusk");
    desktop.quit();
}

#[test]
fn bookmarks_are_renamed_and_restored_and_the_last_view_is_offered() {
    let sandbox = Sandbox::new();
    let released = include_str!("../fixtures/release-0.1/bookmarks.toml");
    sandbox.write("mandelscope/bookmarks.toml", released);
    let mut desktop = Desktop::open(sandbox, START);
    let bookmarks = "mandelscope/bookmarks.toml";
    desktop.act("key bracketright key b");
    desktop.click(PLACES_TAB);
    desktop.click([106, 190]);
    desktop.type_keys("ctrl+a :Turned Return");
    desktop.wait_for_text(bookmarks, |text| text.contains("name = \"Turned\""));
    desktop.click([130, 190]);
    desktop.wait_for_text(bookmarks, |text| text == released);
    desktop.click([90, 215]);
    desktop.act("sleep 0.5");
    desktop.click([40, 242]);
    desktop.wait_for_text(bookmarks, |text| {
        text.starts_with(released) && text.contains("Turned")
    });
    desktop.quit();

    desktop.start("explore --size 620x400");
    desktop.act("sleep 0.5 mousemove 80 60 click 1 sleep 0.3 key Escape");
    desktop.assert_shows(CANVAS, "--center -0.5,0 --zoom 1 --rotate 5");
    desktop.quit();
}

#[test]
fn the_autopilot_flies_until_a_key_and_saving_works_without_a_dialog() {
    let mut desktop = Desktop::open(Sandbox::new(), START);
    let zoom = |desktop: &Desktop| -> f64 {
        let title = desktop.act(&format!("getwindowname {}", desktop.window));
        title.trim().rsplit(' ').next().unwrap().parse().unwrap()
    };
    desktop.act("key a");
    wait_for("the flight", || (zoom(&desktop) > 20.0).then_some(()));
    desktop.act("key x sleep 1");
    let stopped = zoom(&desktop);
    desktop.click([35, 22]);
    wait_for_file(&desktop.sandbox, "mandelscope-001.png");
    desktop.act("sleep 0.5");
    assert_eq!(zoom(&desktop), stopped);
    assert!(desktop.quit().contains("no file dialog opened"));
}

#[test]
fn save_writes_where_the_dialog_says_and_nowhere_if_it_is_cancelled() {
    let path = format!(".:{}", std::env::var("PATH").unwrap());
    let sandbox = Sandbox::with(&[("PATH", &path)]);
    // This stand-in cancels at once the first time, and chooses a file after that.
    let dialog =
        "#!/bin/sh\n[ -e asked ] && echo \"$PWD/my view.png\" && exit\ntouch asked\nexit 1\n";
    sandbox.write("dialog", dialog);
    sandbox.tool_output("install", "dialog zenity");
    let mut desktop = Desktop::open(sandbox, START);
    wait_for("the picture", || {
        desktop.act("key ctrl+s sleep 0.5");
        desktop.sandbox.path("my view.png").exists().then_some(())
    });
    assert!(!desktop.quit().contains("no file dialog opened"));
    assert!(!desktop.sandbox.path("mandelscope-001.png").exists());
}

#[test]
fn the_window_fits_the_screen_at_scale_factor_2_and_escape_leaves_the_full_screen() {
    let mut desktop = Desktop::open(Sandbox::with(&[("WINIT_X11_SCALE_FACTOR", "2")]), "explore");
    for (key, size) in [("x", "920x736"), ("F11", "1000x800"), ("Escape", "920x736")] {
        desktop.act(&format!("key {key}"));
        wait_for(size, || {
            desktop
                .act(&format!("getwindowgeometry {}", desktop.window))
                .contains(size)
                .then_some(())
        });
    }
    desktop.quit();
}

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
    desktop.act("key ctrl+v");
    desktop.assert_title("mandelscope - zoom 1");
    desktop.act("key Escape");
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
    desktop.click(ZOOM_FIELD);
    desktop.type_keys("ctrl+a :1e Return");
    desktop.act("sleep 0.5");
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
    wait_for_file(&sandbox, "test");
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
