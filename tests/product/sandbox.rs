//! A temporary folder to run the program in.

use image::RgbImage;
use serde_json::Value;
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    time::{Duration, Instant},
};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_mandelscope");
pub const SEAHORSE: &str =
    "-0.743643887037158704752191506114774,0.131825904205311970493132056385139";
/// Finds no graphics driver.
pub const NO_DRIVER: &[(&str, &str)] = &[
    ("WGPU_BACKEND", "vulkan"),
    ("VK_ICD_FILENAMES", "none.json"),
];

/// Its driver's manifest, or "none".
pub const SWIFTSHADER: &str = match option_env!("SWIFTSHADER_ICD") {
    Some(path) => path,
    None => "/usr/lib/chromium/vk_swiftshader_icd.json",
};

/// A part of each software adapter's name, and the environment that selects it. `tests/run` says
/// so when it must do without SwiftShader.
pub fn adapters() -> impl Iterator<Item = (&'static str, &'static [(&'static str, &'static str)])> {
    let all: [(_, &[_]); 3] = [
        (
            "[vulkan, software]",
            &[
                ("WGPU_BACKEND", "vulkan"),
                ("VK_LOADER_DRIVERS_SELECT", "*lvp*"),
            ],
        ),
        (
            "[gl, software]",
            &[("WGPU_BACKEND", "gl"), ("LIBGL_ALWAYS_SOFTWARE", "1")],
        ),
        (
            "SwiftShader",
            &[
                ("WGPU_BACKEND", "vulkan"),
                ("VK_ICD_FILENAMES", SWIFTSHADER),
            ],
        ),
    ];
    all.into_iter()
        .take(if SWIFTSHADER == "none" { 2 } else { 3 })
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Sandbox {
    folder: tempfile::TempDir,
    pub environment: Vec<(&'static str, String)>,
}

impl Sandbox {
    pub fn new() -> Self {
        Self::with(&[])
    }

    pub fn with(environment: &[(&'static str, &str)]) -> Self {
        let environment = environment
            .iter()
            .map(|&(name, value)| (name, value.into()))
            .collect();
        Self {
            folder: tempfile::tempdir().unwrap(),
            environment,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `line` is split at spaces.
    pub fn tool(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        for name in [
            "DISPLAY",
            "WAYLAND_DISPLAY",
            "DBUS_SESSION_BUS_ADDRESS",
            "VK_ADD_DRIVER_FILES",
            "NO_COLOR",
        ] {
            command.env_remove(name);
        }
        command.envs(["XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"].map(|name| (name, self.folder.path())));
        // Shared by all sandboxes, so that the driver compiles each shader only once.
        command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command
            .envs(self.environment.clone())
            .args(line.split_whitespace())
            .current_dir(self.folder.path());
        command
    }

    pub fn tool_output(&self, program: &str, line: &str) -> String {
        let output = self
            .tool(program, line)
            .output()
            .unwrap_or_else(|cause| panic!("{program}: {cause}; see tests/run"));
        assert!(
            output.status.success(),
            "{program} {line}: {}: {}",
            output.status,
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn run(&self, line: &str) -> String {
        self.tool_output(PROGRAM, line)
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    pub fn assert_fails(&self, line: &str, code: i32, words: &str) {
        assert_failure(&self.tool(PROGRAM, line).output().unwrap(), code, words);
    }

    pub fn start(&self, line: &str) -> Running {
        Running::of(self.tool(PROGRAM, line).stderr(Stdio::piped()))
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn picture(&self, name: &str) -> RgbImage {
        image::open(self.path(name)).unwrap().to_rgb8()
    }

    /// Hidden files too.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .flatten();
        let mut names: Vec<String> = entries
            .map(|entry| entry.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

pub fn assert_failure(output: &Output, code: i32, words: &str) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(code) && said.contains(words),
        "wanted {code} and {words:?}; {}: {said}",
        output.status
    );
}

/// A process that is killed if the test fails.
pub struct Running(pub Option<Child>);

impl Running {
    pub fn of(command: &mut Command) -> Self {
        Self(Some(command.spawn().unwrap_or_else(|cause| {
            panic!("{command:?}: {cause}; see tests/run")
        })))
    }

    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.id());
        assert!(
            Command::new("sh")
                .args(["-c", &script])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn finish(mut self) -> Output {
        wait_for("the process to end", || {
            self.0.as_mut().unwrap().try_wait().unwrap()
        });
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            drop((child.kill(), child.wait()));
        }
    }
}

/// The deadline only turns a hang into a failure.
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(
            began.elapsed() < Duration::from_secs(90),
            "gave up waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The share of the pixels with a channel more than `tolerance` apart.
pub fn share_differing(a: &RgbImage, b: &RgbImage, tolerance: u8) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    let differs = |(a, b): &(&image::Rgb<u8>, &image::Rgb<u8>)| {
        (0..3).any(|channel| a[channel].abs_diff(b[channel]) > tolerance)
    };
    a.pixels().zip(b.pixels()).filter(differs).count() as f64 / a.pixels().len() as f64
}
