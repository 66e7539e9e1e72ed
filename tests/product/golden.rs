//! Every command of the gallery, against a stored picture. `RENEW=1 tests/run golden` renews them,
//! and `RENEW=NAME,NAME` only those.
//!
//! Floats round differently on each device, which changes the pixels where the picture is chaotic.
//! So a float golden also stores each pixel's noise, as its transparency: the most that the pixel
//! changes when the view is turned by about a hundredth of a pixel.

use crate::sandbox::{Sandbox, adapters, project};
use image::{Rgb, RgbImage, Rgba, RgbaImage};
use std::fs;

/// A float pixel strays if it is off by this many levels more than twice its noise.
const STRAY_LEVELS: u32 = 2;
const MOST_STRAYS: f64 = 0.005;
/// No two pixels may be off by this much more.
const GROSS_LEVELS: u32 = 24;
/// In degrees. The corners are 58 pixels from the middle.
const NUDGES: [f64; 8] = [0.004, -0.004, 0.007, -0.007, 0.01, -0.01, 0.013, -0.013];

struct Golden {
    name: String,
    /// The gallery's file, and its command without the output.
    file: String,
    line: String,
}

impl Golden {
    fn all() -> Vec<Self> {
        let page = fs::read_to_string(project("docs/gallery.md")).unwrap();
        let commands = page
            .split('`')
            .filter_map(|text| text.strip_prefix("mandelscope ")?.split_once(" -o "));
        let golden = |(line, file): (&str, &str)| Self {
            name: file.split('.').next().unwrap().into(),
            file: file.into(),
            line: line.replace('\'', ""),
        };
        commands
            .filter(|(_, file)| *file != "-")
            .map(golden)
            .collect()
    }

    fn is_exact(&self) -> bool {
        self.name.starts_with("retro")
            || self.line.contains("--precision q1")
            || self.line.contains("--precision integer")
    }

    fn small_line(&self) -> String {
        match self.line.split_once(" --grid") {
            _ if self.name.starts_with("retro") => self.line.clone(),
            Some((head, _)) => format!("{head} --size 64x64 --grid 256x256"),
            None => format!("{} --size 96x64", self.line),
        }
    }

    fn path(&self) -> std::path::PathBuf {
        project(&format!("tests/golden/{}.png", self.name))
    }

    fn stored(&self) -> RgbaImage {
        image::open(self.path()).unwrap().to_rgba8()
    }

    fn renew(&self) {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("{} --device cpu -o {}", self.line, self.file));
        fs::copy(
            sandbox.path(&self.file),
            project("docs/gallery").join(&self.file),
        )
        .unwrap();

        let render = |flags: &str| {
            sandbox.run(&format!(
                "{} {flags} --device cpu -o golden.png",
                self.small_line()
            ));
            sandbox.picture("golden.png")
        };
        let mut golden = image::DynamicImage::from(render("")).to_rgba8();
        let angle = self
            .line
            .split(' ')
            .skip_while(|word| *word != "--rotate")
            .nth(1);
        let angle: f64 = angle.map_or(0.0, |angle| angle.parse().unwrap());
        for nudge in NUDGES.into_iter().filter(|_| !self.is_exact()) {
            for (pixel, nudged) in golden
                .pixels_mut()
                .zip(render(&format!("--rotate {}", angle + nudge)).pixels())
            {
                pixel[3] = pixel[3].min(u8::MAX - distance(nudged, pixel));
            }
        }
        golden.save(self.path()).unwrap();
    }

    /// How `found` fails, if it does.
    fn fault(&self, found: &RgbImage) -> Option<String> {
        let stored = self.stored();
        assert_eq!(found.dimensions(), stored.dimensions());
        let off_by = |levels: u32| {
            let is_off = |(found, stored): &(&Rgb<u8>, &Rgba<u8>)| {
                u32::from(distance(found, stored)) > levels + 2 * u32::from(u8::MAX - stored[3])
            };
            found.pixels().zip(stored.pixels()).filter(is_off).count()
        };
        if self.is_exact() {
            return (off_by(0) > 0).then(|| format!("{} pixels differ", off_by(0)));
        }
        let (strays, gross) = (off_by(STRAY_LEVELS), off_by(GROSS_LEVELS));
        (strays as f64 > MOST_STRAYS * found.pixels().len() as f64 || gross > 1)
            .then(|| format!("{strays} pixels stray, {gross} of them far"))
    }
}

fn distance(a: &Rgb<u8>, b: &Rgba<u8>) -> u8 {
    (0..3)
        .map(|channel| a[channel].abs_diff(b[channel]))
        .max()
        .unwrap()
}

#[test]
fn golden_pictures_on_the_cpu_and_on_every_software_adapter() {
    let goldens = Golden::all();
    assert!(goldens.len() >= 20);
    let mut failures = Vec::new();
    for golden in goldens {
        let is_named = |names: String| {
            names
                .split(',')
                .any(|name| name == "1" || name == golden.name)
        };
        if std::env::var("RENEW").is_ok_and(is_named) {
            golden.renew();
        }
        for (index, (adapter, environment)) in
            [("cpu", &[][..])].into_iter().chain(adapters()).enumerate()
        {
            let sandbox = Sandbox::with(environment);
            let device = if index == 0 { "cpu" } else { "gpu" };
            let report = sandbox.json(&format!(
                "{} --device {device} -o found.png",
                golden.small_line()
            ));
            assert!(
                report["adapter"]
                    .as_str()
                    .unwrap_or("cpu")
                    .contains(adapter),
                "{report}"
            );
            let mut found = sandbox.picture("found.png");
            let Some(fault) = golden.fault(&found) else {
                continue;
            };
            for (pixel, stored) in found.pixels_mut().zip(golden.stored().pixels()) {
                *pixel = Rgb([distance(pixel, stored).saturating_mul(16); 3]);
            }
            let path = format!(
                "{}/{}-{index}-diff.png",
                env!("CARGO_TARGET_TMPDIR"),
                golden.name
            );
            found.save(&path).unwrap();
            failures.push(format!("{} on {adapter}: {fault}; see {path}", golden.name));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Asserts that every golden passes as it is, and fails once `damage` has chosen its pixels. That is
/// given the picture, which repeats its edges, and a place in it.
fn assert_caught(damage: impl Fn(&dyn Fn(i32, i32) -> [u8; 3], i32, i32) -> [u8; 3]) {
    for golden in Golden::all() {
        let picture = image::DynamicImage::from(golden.stored()).to_rgb8();
        assert_eq!(golden.fault(&picture), None);
        let (width, height) = picture.dimensions();
        let at = |x: i32, y: i32| {
            picture[(
                (x.max(0) as u32).min(width - 1),
                (y.max(0) as u32).min(height - 1),
            )]
                .0
        };
        let damaged = RgbImage::from_fn(width, height, |x, y| Rgb(damage(&at, x as i32, y as i32)));
        assert!(
            golden.fault(&damaged).is_some(),
            "{} still passes",
            golden.name
        );
    }
}

#[test]
fn a_shift_of_one_pixel_fails() {
    assert_caught(|at, x, y| at(x - 1, y));
    assert_caught(|at, x, y| at(x, y + 1));
}

#[test]
fn a_slight_blur_fails() {
    assert_caught(|at, x, y| {
        let around = [at(x - 1, y), at(x + 1, y), at(x, y - 1), at(x, y + 1)];
        let sum = |i: usize| {
            4 * u32::from(at(x, y)[i]) + around.iter().map(|color| u32::from(color[i])).sum::<u32>()
        };
        [0, 1, 2].map(|i| ((sum(i) + 4) / 8) as u8)
    });
}

#[test]
fn a_glitch_of_three_by_three_pixels_fails() {
    for [left, top] in [[2, 2], [20, 15], [35, 21]] {
        assert_caught(|at, x, y| {
            let is_hit = (left..left + 3).contains(&x) && (top..top + 3).contains(&y);
            if is_hit {
                at(left, top).map(|level| level ^ 0x80)
            } else {
                at(x, y)
            }
        });
    }
}
