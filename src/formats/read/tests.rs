//! The readers, on files written here from each format's description.

use super::*;
use crate::{
    formats::kfr_text,
    testing::{scene, seeded},
};
use proptest::{collection::vec, prelude::*, sample::select};

const KFR: &str = "Re: -1.25000000000000000000000000001\nIm: 0.02\nZoom: 1.00e014\nIterations: 5000\nRotateAngle: 30\n\
                   Power: 2\nFractalType: 0\nColors: 255,0,0,0,0,255,\nIterDiv: 0.5\nColorOffset: 256\n";
const FRAKTALER: &str = "program = \"fraktaler-3\"\nlocation.real = \"\"\"\n-0.5\\\n01\"\"\"\nlocation.zoom = \"4e300\"\n\
                         [transform]\nrotate = 10.0\nreflect = true\n[[formula]]\npower = 2\n";
const XAOS: &str = "; café\n(initstate)\n(formula 'mandel)\n(maxiter 900)\n(angle 45)\n(view -1.5 0.25 0.1 0.2)\n";
const FRACTINT: &str = "one { ; a comment\n reset type=julia params=-0.8/0.15 maxiter=300\n center-mag=0.1/0.\\\n   25/4/1/20\n colors=000<2>z00 }\n";
const OURS: &str = include_str!("../../../tests/fixtures/scene-v1.toml");
const FILES: [(&str, &str); 5] =
    [("a.kfr", KFR), ("a.f3.toml", FRAKTALER), ("a.xpf", XAOS), ("a.par", FRACTINT), ("a.toml", OURS)];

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
        "julia -0.8,0.15 center 0.1,0.25 zoom 8 rotate -20 iterations 300 size 1440x1080 coloring modulo \
         palette #000000,#550000,#aa0000,#ff0000 interior #550000",
        "julia -0.8,0.156 center 0.1000000000000000000000000000001,-0.2 zoom 1e400 rotate 12.5 flip true size 64x48 \
         iterations 4000000000 precision deep escape-radius 100 coloring log palette #102030@0.25,#ffffff@1 density 2 \
         offset 0.5 interior #010203 slope 0.5 samples auto relief true tilt 30 relief-height 2",
    ];
    for ((name, text), settings) in FILES.into_iter().zip(expected) {
        assert_eq!(open(name, text.as_bytes()).unwrap().scene, scene(settings), "{name}");
        assert_eq!(parse_scene(text).unwrap().scene, scene(settings), "{name} pasted");
    }
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    for (name, text) in FILES {
        let units =
            |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>();
        let variants = [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            text.chars().map(|letter| letter as u8).collect(),
            units(u16::to_le_bytes),
            units(u16::to_be_bytes),
            units(u16::to_le_bytes)[2..].to_vec(),
        ];
        for bytes in variants {
            assert_eq!(open(&name.to_uppercase(), &bytes).unwrap().scene, parse_scene(text).unwrap().scene, "{name}");
        }
    }
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    for (name, text, words) in [
        ("a.toml", "zoom = 2\ncentre = \"0,0\"", "line 2: unknown key \"centre\"; did you mean \"center\""),
        ("a.toml", "new = 1\nversion = 2", "line 2: version 2 is newer"),
        ("a.toml", "\nzoom = ", "line 2: this is not TOML"),
        ("a.toml", "zoom = 1\nspan = 2", "line 2: span and zoom"),
        ("a.kfr", &KFR.replace("Power: 2", "Power: 3"), "line 6: Power 3"),
        ("a.kfr", &KFR.replace("0.02", "0.0x2"), "line 2: Im"),
        ("a.f3.toml", &FRAKTALER.replace("power = 2", "abs_x = true"), "line 10: the formula with abs_x"),
        ("a.xpf", &XAOS.replace("mandel", "newton"), "line 3: the formula \"newton\""),
        ("a.xpf", "(initstate)\n(view 1 2", "line 2: this command is never closed"),
        ("a.par", &FRACTINT.replace("julia", "lambda"), "line 2: type=\"lambda\""),
        ("a.par", &format!("{FRACTINT}two {{ }}"), "--entry: one, two"),
        ("a.png", "text", "not a PNG"),
        ("a.kfr", " ", "empty"),
    ] {
        let error = open(name, text.as_bytes()).unwrap_err();
        assert!(matches!(&error, Error::Input(text) if text.contains(name) && text.contains(words)), "{error}");
    }
}

#[test]
fn a_stretch_is_a_warning() {
    let warnings = open("a.kfr", format!("{KFR}StretchAmount: 0.5").as_bytes()).unwrap().warnings;
    assert!(warnings[0].contains("line 11: stretch"));
}

#[test]
fn locations_are_found_inside_other_programs_pngs() {
    for (kind, keyword, text) in
        [(b"tEXt", "Comment", KFR), (b"zTXt", "Comment", FRAKTALER), (b"zTXt", "Metadata", XAOS)]
    {
        let mut chunk = [kind, keyword.as_bytes(), b"\0"].concat();
        if kind == b"zTXt" {
            chunk.push(0);
            crate::formats::zlib::compress(text.as_bytes(), &mut chunk);
        } else {
            chunk.extend(text.bytes());
        }
        let [length, checksum] = [chunk.len() as u32 - 4, crc32fast::hash(&chunk)].map(u32::to_be_bytes);
        let png = [&b"\x89PNG\r\n\x1a\n"[..], &length, &chunk, &checksum, b"\0\0\0\0IEND"].concat();
        assert_eq!(open("a.png", &png).unwrap().scene, parse_scene(text).unwrap().scene);
        assert!((0..png.len()).step_by(7).all(|cut| open("a.png", &png[..cut]).is_err()));
    }
}

#[test]
fn palette_files_become_colours() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("a.MAP", "0 0 255 blue\r\n255  0 0\r\n"), ("a.kfp", "Colors: 255,0,0,0,0,255,"), ("a.kfr", KFR)]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
        assert_eq!(palette_text(name, folder.path()).unwrap(), "#0000ff,#ff0000");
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
        file in select(FILES.to_vec()),
        edits in vec((any::<proptest::sample::Index>(), 0..12_usize, "[-0-9e.,/@<>(){}\\[\\]=:\"'\\\\\n é#]{0,5}|e999999|e-99999|nan"), 1..4),
    ) {
        let mut bytes = file.1.as_bytes().to_vec();
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        let text = text::decode(&bytes);
        for dialect in [Dialect::Ours, Dialect::Kfr, Dialect::Fraktaler, Dialect::Xaos, Dialect::Fractint] {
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
        (rotate, flip, limit) in (-720.0..720.0_f64, any::<bool>(), 1..4_000_000_000_u32),
    ) {
        let scene = scene(&format!("center {center} zoom {zoom} rotate {rotate} flip {flip} iterations {limit} palette #123,#456"));
        prop_assert_eq!(&scene.to_toml().parse::<Scene>().unwrap(), &scene);
        let back = parse_scene(&kfr_text(&scene, limit).unwrap()).unwrap().scene;
        prop_assert_eq!(&back.look.palette, &scene.look.palette);
        prop_assert_eq!(Scene { look: scene.look.clone(), ..back }, scene);
    }
}
