//! Every command of the gallery, against a stored picture. `RENEW=1 tests/run golden` renews them.

use crate::sandbox::{Sandbox, adapters, project, share_differing};
use image::{Rgb, RgbImage};
use std::fs;

/// In floats, a pixel may be off by this many levels plus its contrast with its neighbours, because
/// where the picture is chaotic, rounding changes the count.
const LEVELS: u8 = 2;
/// The share of the pixels that may be off by more.
const STRAYS: f64 = 0.005;

fn share_wrong(found: &RgbImage, expected: &RgbImage) -> f64 {
    let distance = |a: &Rgb<u8>, b: &Rgb<u8>| (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap();
    let is_wrong = |&(x, y, color): &(u32, u32, &Rgb<u8>)| {
        let neighbours = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
        let contrasts =
            neighbours.into_iter().filter_map(|(x, y)| Some(distance(expected.get_pixel_checked(x, y)?, color)));
        distance(found.get_pixel(x, y), color) > contrasts.max().unwrap().saturating_add(LEVELS)
    };
    expected.enumerate_pixels().filter(is_wrong).count() as f64 / expected.pixels().len() as f64
}

/// Each picture's file name, and its command without the output.
fn gallery() -> Vec<(String, String)> {
    let page = fs::read_to_string(project("docs/gallery.md")).unwrap();
    let commands = page.split('`').filter_map(|text| text.strip_prefix("mandelscope ")?.split_once(" -o "));
    commands.filter(|(_, name)| *name != "-").map(|(line, name)| (name.into(), line.replace('\'', ""))).collect()
}

#[test]
fn golden_pictures_on_the_cpu_and_on_every_software_adapter() {
    let pictures = gallery();
    assert!(pictures.len() >= 20);
    let mut failures = Vec::new();
    for (file, line) in pictures {
        let name = file.split('.').next().unwrap();
        let (golden, is_retro) = (project(&format!("tests/golden/{name}.png")), name.starts_with("retro"));
        let is_exact = is_retro || line.contains("--precision q1");
        let small = match line.split_once(" --grid") {
            _ if is_retro => line.clone(),
            Some((head, _)) => format!("{head} --size 64x64 --grid 256x256"),
            None => format!("{line} --size 96x64"),
        };
        if std::env::var_os("RENEW").is_some() {
            let sandbox = Sandbox::new();
            sandbox.run(&format!("{small} --device cpu -o golden.png"));
            sandbox.run(&format!("{line} --device cpu -o {file}"));
            fs::create_dir_all(project("docs/gallery")).unwrap();
            fs::copy(sandbox.path("golden.png"), &golden).unwrap();
            fs::copy(sandbox.path(&file), project("docs/gallery").join(&file)).unwrap();
        }
        let expected = image::open(&golden).unwrap().to_rgb8();
        for (index, (adapter, environment)) in [("cpu", &[][..])].into_iter().chain(adapters()).enumerate() {
            let (sandbox, device) = (Sandbox::with(environment), if index == 0 { "cpu" } else { "gpu" });
            let report = sandbox.json(&format!("{small} --device {device} -o found.png"));
            assert!(report["adapter"].as_str().unwrap_or("cpu").contains(adapter), "{report}");
            let mut found = sandbox.picture("found.png");
            let (share, allowed) = if is_exact {
                (share_differing(&found, &expected, 0), 0.0)
            } else {
                (share_wrong(&found, &expected), STRAYS)
            };
            if share > allowed {
                found.iter_mut().zip(expected.iter()).for_each(|(a, b)| *a = a.abs_diff(*b).saturating_mul(16));
                let path = format!("{}/{name}-{index}-diff.png", env!("CARGO_TARGET_TMPDIR"));
                found.save(&path).unwrap();
                failures.push(format!("{name} on {adapter}: {:.2}% of the pixels differ; see {path}", 100.0 * share));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
