//! The readers, on files written here from each format's description.

use super::*;
use crate::{
    color::{Shading, Tone, encode_row},
    field::Field,
    formats::kfr_text,
    testing::{scene, seeded},
};
use proptest::{collection::vec, prelude::*, sample::select};

const KFR: &str = "Re: -1.25000000000000000000000000001\nIm: 0.02\nZoom: 1.00e014\nIterations: 5000\nRotateAngle: 30\n\
                   Power: 2\nFractalType: 0\nColors: 255,0,0,0,0,255,\nIterDiv: 0.5\nColorOffset: 256\n";
const FRAKTALER: &str = "program = \"fraktaler-3\"\nlocation.real = \"\"\"\n-0.5\\\n01\"\"\"\nlocation.zoom = \"4e300\"\n\
                         [transform]\nrotate = 10.0\nreflect = true\n[[formula]]\npower = 2\n";
const XAOS: &str =
    "; café\n(initstate)\n(formula 'mandel)\n(maxiter 900)\n(angle 45)\n(view -1.5 0.25 0.1 0.2)\n";
const FRACTINT: &str = "one { ; a comment\n reset type=julia params=-0.8/0.15 maxiter=300\n center-mag=0.1/0.\\\n   25/4/1/20\n }\n";
const RUST_FRACTAL: &str =
    "real = \"-1.75\"\nimag = \"-2.5e-2\"\nzoom = \"3.2E400\"\niterations = 1000\nrotate = 45\n";
const OURS: &str = include_str!("../../../tests/fixtures/scene-v1.toml");
const FILES: [(&str, &str); 6] = [
    ("a.kfr", KFR),
    ("a.f3.toml", FRAKTALER),
    ("a.xpf", XAOS),
    ("a.par", FRACTINT),
    ("a.toml", RUST_FRACTAL),
    ("a.toml", OURS),
];

fn open(name: &str, bytes: &[u8]) -> Result<Opened> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    open_scene(&folder.path().join(name), None)
}

#[test]
fn each_format_gives_its_authors_view() {
    let expected = [
        "center -1.25000000000000000000000000001,0.02 zoom 1e14 iterations 5000 rotate 30 flip true \
         palette #0000ff,#ff0000 coloring cyclic density 2 offset 0.25",
        "center -0.501,0 zoom 4e300 rotate -10 flip true iterations 1024 size 1024x576",
        "center -1.5,0.25 span 0.1,0.2 rotate -45 flip true iterations 900",
        "julia -0.8,0.15 center 0.1,0.25 zoom 8 rotate -20 iterations 300 size 1440x1080",
        "center -1.75,-0.025 zoom 3.2e400 iterations 1000 rotate 45 flip true",
        "julia -0.8,0.156 center 0.1000000000000000000000000000001,-0.2 zoom 1e400 rotate 12.5 flip true size 64x48 \
         iterations 4000000000 precision deep escape-radius 100 coloring log palette #102030@0.25,#ffffff@1 density 2 \
         offset 0.5 interior #010203 slope 0.5 samples auto relief true tilt 30 relief-height 2",
    ];
    for ((name, text), settings) in FILES.into_iter().zip(expected) {
        assert_eq!(
            open(name, text.as_bytes()).unwrap().scene,
            scene(settings),
            "{name}"
        );
        assert_eq!(
            parse_scene(text).unwrap().scene,
            scene(settings),
            "{name} pasted"
        );
    }
}

#[test]
fn other_programs_formulas_and_stretches_are_read() {
    let kfr = |kind: u32, power: u32| {
        KFR.replace(
            "Power: 2\nFractalType: 0",
            &format!("Power: {power}\nFractalType: {kind}"),
        )
    };
    for (text, expected) in [
        (
            kfr(1, 3),
            &[("formula", "burning-ship"), ("power", "3")][..],
        ),
        (kfr(4, 3), &[("formula", "negx store sqr mul add")]),
        (kfr(7, 2), &[("formula", "absy negy sqr add")]),
        (
            format!("{KFR}StretchAmount: 2\nStretchAngle: 50"),
            &[("stretch", "4,20")],
        ),
        (
            format!("{FRAKTALER}[[formula]]\nabs_y = true\npower = 3"),
            &[("formula", "sqr add,absy store sqr mul add")],
        ),
        (
            format!("{FRAKTALER}opcodes = 'sqr rot{{1}} add'"),
            &[("formula", "sqr rot{1} add")],
        ),
        (
            "transform.stretch_amount = 100\ntransform.stretch_angle = 30".into(),
            &[("stretch", "2,30")],
        ),
        (
            format!("{RUST_FRACTAL}fractal_power = 3"),
            &[("power", "3")],
        ),
        (XAOS.replace("mandel", "mandel9"), &[("power", "9")]),
        (XAOS.replace("mandel", "mbar"), &[("formula", "tricorn")]),
        (
            format!("{XAOS}(perturbation 0.1 0.2)"),
            &[("start", "0.1,0.2")],
        ),
        (
            "a { type=manzpower params=0.1/0/5/0 }".into(),
            &[("power", "5"), ("start", "0.1,0")],
        ),
        (
            "a { type=julia4 }".into(),
            &[("power", "4"), ("julia", "0.6,0.55")],
        ),
    ] {
        let scene = parse_scene(&text).unwrap().scene;
        for &(key, value) in expected {
            assert_eq!(scene.get(key).as_deref(), Some(value), "{text}");
        }
    }
}

#[test]
fn our_formula_key_is_not_taken_for_fraktalers_section() {
    let hybrid = scene("formula celtic,tricorn power 3 start 0.1,0 stretch 2,10");
    assert_eq!(parse_scene(&hybrid.to_toml()).unwrap().scene, hybrid);
    let listed = parse_scene("formula = ['celtic', 'tricorn']")
        .unwrap()
        .scene;
    assert_eq!(listed.formula, hybrid.formula);
}

#[test]
fn a_skewed_fractint_view_has_its_corners() {
    let scene = parse_scene("a { corners=-2/1/-1/1.5/-1.5/-0.5 }")
        .unwrap()
        .scene;
    let viewport = scene.viewport();
    let [width, height] = scene.size.to_f64();
    for (pixel, expected) in [
        ([0.0, 0.0], [-2.0, 1.5]),
        ([width, height], [1.0, -1.0]),
        ([0.0, height], [-1.5, -0.5]),
    ] {
        let point = viewport.point_at(viewport.offset_at(pixel));
        assert!(
            (point.re.to_f64() - expected[0]).abs() + (point.im.to_f64() - expected[1]).abs()
                < 1e-9,
            "{point}"
        );
    }
}

#[test]
fn a_kfr_file_holds_a_formula_or_refuses_it() {
    let written = |settings: &str| kfr_text(&scene(&format!("center 0,0 zoom 1 {settings}")), 100);
    let back = parse_scene(&written("formula celtic power 4 stretch 8,15 rotate 30").unwrap())
        .unwrap()
        .scene;
    let found = ["formula", "power", "stretch"].map(|key| back.get(key).unwrap());
    assert_eq!(found, ["celtic", "4", "8,15"]);
    for (settings, words) in [
        ("formula celtic,tricorn", "formula"),
        ("formula tricorn power 3", "formula"),
        ("start 1,0", "start"),
    ] {
        assert!(
            written(settings)
                .unwrap_err()
                .to_string()
                .starts_with(words)
        );
    }
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    for (name, text) in FILES {
        let units = |order: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(order)
                .collect::<Vec<u8>>()
        };
        let variants = [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            format!("Try this:\n```toml\n{text}```\nIt is pretty.").into_bytes(),
            text.replace(" = ", "\u{a0}=\u{a0}")
                .replace(": -", ":\u{a0}−")
                .replace(" -", " −")
                .into_bytes(),
            text.chars().map(|letter| letter as u8).collect(),
            units(u16::to_le_bytes),
            units(u16::to_be_bytes),
            units(u16::to_le_bytes)[2..].to_vec(),
        ];
        for bytes in variants {
            assert_eq!(
                open(&name.to_uppercase(), &bytes).unwrap().scene,
                parse_scene(text).unwrap().scene,
                "{name}"
            );
        }
    }
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    for (name, text, words) in [
        (
            "a.toml",
            "zoom = 2\ncentr = \"0,0\"",
            "line 2: unknown key \"centr\"; did you mean \"center\"",
        ),
        (
            "a.toml",
            "center = \"1,0\"\nCentre = \"0,0\"",
            "line 2: center is given twice",
        ),
        (
            "a.toml",
            "```\nzoom = \"1,5\"\n```",
            "line 2: zoom: \"1,5\" is ambiguous",
        ),
        (
            "a.toml",
            "new = 1\nversion = 2",
            "line 2: version 2 is newer",
        ),
        ("a.toml", "\nzoom = ", "line 2: this is not TOML"),
        ("a.toml", "zoom = 1\nspan = 2", "line 2: span and zoom"),
        (
            "a.kfr",
            &KFR.replace("FractalType: 0", "FractalType: 52"),
            "line 7: FractalType 52",
        ),
        ("a.kfr", &KFR.replace("0.02", "0.0x2"), "line 2: Im"),
        (
            "a.f3.toml",
            &FRAKTALER.replace("power = 2", "power = 1"),
            "line 10: the formula with power",
        ),
        (
            "a.xpf",
            &XAOS.replace("mandel", "newton"),
            "line 3: the formula \"newton\"",
        ),
        (
            "a.xpf",
            "(initstate)\n(view 1 2",
            "line 2: this command is never closed",
        ),
        (
            "a.par",
            &FRACTINT.replace("julia", "lambda"),
            "line 2: type=\"lambda\"",
        ),
        (
            "a.par",
            &format!("{FRACTINT}two {{ }}"),
            "--entry: one, two",
        ),
        (
            "a.par",
            "a { initorbit=0.1/0 }",
            "line 1: initorbit=\"0.1/0\"",
        ),
        ("a.par", "a { colors=000 ranges=9/5 }", "line 1: ranges"),
        (
            "a.toml",
            &format!("{RUST_FRACTAL}fractal_type = 'nova'"),
            "line 6: fractal_type \"nova\"",
        ),
        (
            "a.f3.toml",
            "image.subsampling = 0",
            "line 1: image.subsampling",
        ),
        ("a.png", "text", "not a PNG"),
        ("a.kfr", " ", "empty"),
    ] {
        let error = open(name, text.as_bytes()).unwrap_err();
        assert!(
            matches!(&error, Error::Input(text) if text.contains(name) && text.contains(words)),
            "{error}"
        );
    }
}

#[test]
fn keys_and_values_read_as_people_spell_them() {
    let typed = "Centre = “−0.75 + 0.1i”\ncolouring = 'log'\nescape_radius = '10^2'\nsize = '4K'\n\
        iterations = '1,000,000'\ninterior = 'white'\nrotate = −5";
    let plain = "center -0.75,0.1 coloring log escape-radius 100 size 3840x2160 iterations 1e6 interior #fff rotate -5";
    assert_eq!(typed.parse(), Ok(scene(plain)));
}

#[test]
fn a_palette_may_lie_in_the_home_folder() {
    let expected = std::env::home_dir().unwrap().join("absent.map");
    let error = palette_text("~/absent.map", Path::new("scenes"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains(&format!("cannot read {}", expected.display())),
        "{error}"
    );
}

#[test]
fn fraktaler_files_give_the_picture_as_it_is_saved() {
    let text = "transform.vertical_flip = true\ntransform.rotate = 10\nimage.subsampling = 4";
    let expected = scene("center 0,0 zoom 1 iterations 1024 flip true rotate 10 size 256x144");
    assert_eq!(parse_scene(text).unwrap().scene, expected);
    let reflected = parse_scene(&format!("{text}\ntransform.reflect = true"))
        .unwrap()
        .scene;
    assert_eq!(
        reflected,
        Scene {
            flip: false,
            rotate: -10.0,
            ..expected
        }
    );
}

#[test]
fn fractint_palettes_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("FIRE.MAP"), "1 2 3\n4 5 6\n").unwrap();
    for (colors, start) in [
        ("000<2>z00", "#000000,#550000,#aa0000,#ff0000,#a2a2a2"),
        (
            "000#0A1B2C<1>#FFFFFF",
            "#000000,#0a1b2c,#858d96,#ffffff,#282828",
        ),
        ("@fire", "#010203,#040506,#010203"),
    ] {
        let text = format!("a {{ logmap=yes colors={colors} }}");
        let opened = fractint::parse(&text, Some(folder.path()), None).unwrap();
        assert!(
            opened.scene.get("palette").unwrap().starts_with(start),
            "{colors}"
        );
    }
}

/// The entries are worked out from the rules in Fractint's source, for its counts.
#[test]
fn fractint_counts_get_fractints_entries() {
    let colors: String = (0..=255).map(|entry| format!("#{entry:02x}0000")).collect();
    let counts = [1, 2, 3, 21, 22, 23, 100, 256, 999];
    for (settings, uncounted, entries) in [
        ("", 1, [1, 2, 3, 21, 22, 23, 100, 1, 234]),
        ("type=julia", 2, [1, 2, 3, 21, 22, 23, 100, 1, 234]),
        ("initorbit=0/0", 0, [1, 2, 3, 21, 22, 23, 100, 1, 234]),
        ("logmap=yes", 1, [1, 2, 3, 21, 22, 23, 100, 205, 255]),
        ("logmap=old", 1, [1, 26, 41, 113, 115, 116, 171, 205, 255]),
        ("reset=2004 logmap=20", 1, [1, 1, 1, 1, 2, 3, 80, 202, 254]),
        ("reset=1960 logmap=20", 1, [1, 1, 1, 1, 3, 4, 81, 202, 254]),
        (
            "reset=1920 logmap=yes",
            1,
            [1, 2, 3, 21, 22, 23, 100, 205, 255],
        ),
        ("logmap=-20", 1, [1, 1, 1, 2, 3, 4, 73, 125, 254]),
        (
            "ranges=0/-1/21/100/200 type=julia",
            2,
            [1, 2, 1, 1, 3, 3, 3, 4, 4],
        ),
        ("ranges=-2/21/22/30", 1, [0, 1, 1, 0, 2, 3, 3, 3, 3]),
    ] {
        let scene = parse_scene(&format!("a {{ maxiter=1000 {settings} colors={colors} }}"))
            .unwrap()
            .scene;
        let field = Field {
            counts: counts.map(|count| count + uncounted).into(),
            ..Field::default()
        };
        let mut found = [[0; 3]; 9];
        encode_row::<3>(
            &Shading::new(&scene, 1000, Tone::default()).shade(&field),
            None,
            found.as_flattened_mut(),
        );
        assert_eq!(found.map(|[red, ..]| red), entries, "{settings}");
    }
}

#[test]
fn a_palette_line_that_starts_with_backticks_is_no_markdown_fence() {
    let wrapped = parse_scene("a { colors=000\\\n  ```zzz\\\n  ```000 }").unwrap();
    assert_eq!(
        wrapped.scene,
        parse_scene("a { colors=000```zzz```000 }").unwrap().scene
    );
}

#[test]
fn what_changes_the_picture_and_cannot_be_honoured_is_a_warning() {
    assert!(
        parse_scene("a { bailoutest=real }").unwrap().warnings[0].contains("line 1: bailoutest")
    );
    assert_eq!(
        parse_scene("a { bailoutest=mod initorbit=pixel }")
            .unwrap()
            .warnings,
        [""; 0]
    );
}

#[test]
fn locations_are_found_inside_other_programs_pngs() {
    for (kind, keyword, text) in [
        (b"tEXt", "Comment", KFR),
        (b"zTXt", "Comment", FRAKTALER),
        (b"zTXt", "Metadata", XAOS),
    ] {
        let mut chunk = [kind, keyword.as_bytes(), b"\0"].concat();
        if kind == b"zTXt" {
            chunk.push(0);
            crate::formats::zlib::compress(text.as_bytes(), &mut chunk);
        } else {
            chunk.extend(text.bytes());
        }
        let [length, checksum] =
            [chunk.len() as u32 - 4, crc32fast::hash(&chunk)].map(u32::to_be_bytes);
        let png = [
            &b"\x89PNG\r\n\x1a\n"[..],
            &length,
            &chunk,
            &checksum,
            b"\0\0\0\0IEND",
        ]
        .concat();
        assert_eq!(
            open("a.png", &png).unwrap().scene,
            parse_scene(text).unwrap().scene
        );
        assert!(
            (0..png.len())
                .step_by(7)
                .all(|cut| open("a.png", &png[..cut]).is_err())
        );
    }
}

#[test]
fn palette_files_become_colours() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("a.MAP", "0 0 255 blue\r\n255  0 0\r\n"),
        ("a.kfp", "Colors: 255,0,0,0,0,255,"),
        ("a.kfr", KFR),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
        assert_eq!(
            palette_text(name, folder.path()).unwrap(),
            "#0000ff,#ff0000"
        );
    }
}

#[test]
fn every_built_in_place_opens() {
    for (name, _) in PLACES {
        assert_ne!(Scene::open(name).unwrap(), Scene::new());
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_damage_panics_a_reader(
        file in select([&FILES[..], &[("", "a { reset=1900 logmap=-5 colors=000<2>z00 }"), ("", "a { ranges=0/-1/9/30 colors=#010203 }")]].concat()),
        edits in vec((any::<proptest::sample::Index>(), 0..12_usize, "[-0-9e.,/@<>(){}\\[\\]=:\"'\\\\\n é#]{0,5}|e999999|e-99999|nan"), 1..4),
    ) {
        let mut bytes = file.1.as_bytes().to_vec();
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        let text = text::decode(&bytes);
        for dialect in [Dialect::Ours, Dialect::Kfr, Dialect::Fraktaler, Dialect::RustFractal, Dialect::Xaos, Dialect::Fractint] {
            match dialect.parse(&text, None, None) {
                Ok(Opened { scene, .. }) => prop_assert_eq!(scene.to_toml().parse(), Ok(scene)),
                Err(error) => prop_assert!(matches!(error, Error::Input(_))),
            }
        }
        prop_assert!(fractint::parse_map(&text).map_or(true, |palette| palette.listed().is_some()));
    }

    #[test]
    fn scenes_survive_both_text_formats(
        center in "-?[0-2]\\.[0-9]{1,80},-?[01]\\.[0-9]{1,80}(e-[0-9]{1,3})?",
        zoom in "[1-9]\\.[0-9]{1,20}e[0-9]{1,4}",
        (rotate, flip, limit) in (-720.0..720.0_f64, any::<bool>(), 1..=1_000_000_000_000_000_u64),
    ) {
        let scene = scene(&format!("center {center} zoom {zoom} rotate {rotate} flip {flip} iterations {limit} palette #123,#456"));
        prop_assert_eq!(&scene.to_toml().parse::<Scene>().unwrap(), &scene);
        let back = parse_scene(&kfr_text(&scene, limit).unwrap()).unwrap().scene;
        prop_assert_eq!(&back.look.palette, &scene.look.palette);
        prop_assert_eq!(Scene { look: scene.look.clone(), ..back }, scene);
    }
}
