//! The settings between two scenes, apart from where the camera is.

use crate::{
    color::{Gradient, blend_colors, lightness},
    number::{Decimal, Wide},
    scene::{Coloring, Interior, Look, Palette, Point, Precision, Scene, Stretch},
};

/// A blend of two palettes has at least this many stops, and four for each of theirs up to the most.
const FEWEST_STOPS: usize = 128;
const MOST_STOPS: usize = 4096;

pub(super) fn between(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

/// For a setting whose ratios matter.
fn geometrically_between(from: f64, to: f64, share: f64) -> f64 {
    (from * libm::pow(to / from, share)).clamp(from.min(to), from.max(to))
}

/// The first setting that has no way from its value in one scene to that in the other, and why.
pub(super) fn obstacle(from: &Scene, to: &Scene) -> Option<(&'static str, String)> {
    type Kind = fn(&Scene) -> String;
    fn or_none(value: Option<impl ToString>) -> String {
        value.map_or_else(|| "none".to_owned(), |value| value.to_string())
    }
    // Scenes blend if each of these gives both the same text.
    let kinds: [(&str, Kind); 12] = [
        ("size", |scene| scene.size.to_string()),
        ("samples", |scene| or_none(scene.get("samples"))),
        ("formula", |scene| scene.formula.to_string()),
        ("power", |scene| scene.power.to_string()),
        ("julia", |scene| {
            or_none(scene.julia.as_ref().map(|_| "a Julia set"))
        }),
        ("flip", |scene| scene.flip.to_string()),
        ("precision", |scene| {
            scene
                .precision
                .filter(|precision| precision.is_exact())
                .map_or("floats", Precision::name)
                .to_owned()
        }),
        ("coloring", |scene| match scene.coloring() {
            Coloring::Smooth | Coloring::Balanced => "smooth or balanced".to_owned(),
            other => other.to_string(),
        }),
        ("trap", |scene| {
            or_none((scene.coloring() == Coloring::Trap).then(|| scene.trap()))
        }),
        ("ranges", |scene| or_none(scene.look.ranges.as_ref())),
        ("interior", |scene| {
            scene
                .look
                .interior
                .measure()
                .map_or("a colour", |measure| measure.name())
                .to_owned()
        }),
        ("relief", |scene| scene.relief.to_string()),
    ];
    let changed = kinds
        .iter()
        .map(|(key, kind)| (*key, kind(from), kind(to)))
        .find(|(_, from, to)| from != to);
    if let Some((key, from, to)) = changed {
        return Some((
            key,
            format!("cannot blend from {from} to {to}; keep it the same through the tour"),
        ));
    }
    let [first, second] = [from, to].map(|scene| scene.look.palette.listed().map(<[_]>::len));
    (to.coloring() == Coloring::Modulo && first != second).then(|| {
        let why = "cannot blend under the modulo colouring, since the two have different numbers of colours";
        ("palette", why.to_owned())
    })
}

/// A scene with the settings between two that have no [`obstacle`], and the view of the second.
pub(super) fn settings(from: &Scene, to: &Scene, share: f64) -> Scene {
    let rotate = between(from.rotate, to.rotate, share);
    let julia = from.julia.as_ref().zip(to.julia.as_ref());
    Scene {
        rotate,
        stretch: stretch(from, to, share, rotate),
        iterations: to.iterations.filter(|_| from.iterations == to.iterations),
        precision: to.precision.filter(|_| from.precision == to.precision),
        escape_radius: geometrically_between(from.escape_radius, to.escape_radius, share),
        start: point(&from.start, &to.start, share),
        julia: julia.map(|(from, to)| point(from, to, share)),
        look: look(from, to, share),
        tilt: between(from.tilt, to.tilt, share),
        relief_height: between(from.relief_height, to.relief_height, share),
        ..to.clone()
    }
}

/// It is measured from the nearer end, so that it arrives there with every digit.
fn point(from: &Point, to: &Point, share: f64) -> Point {
    let (near, far, share) = if share < 0.5 {
        (from, to, share)
    } else {
        (to, from, 1.0 - share)
    };
    let part = |near: &Decimal, far: &Decimal| {
        near + &Decimal::from_wide((far - near).to_wide() * Wide::real(share), 16)
    };
    Point {
        re: part(&near.re, &far.re),
        im: part(&near.im, &far.im),
    }
}

/// A stretch as it lies in the plane: a vector whose length is the logarithm of its factor, at twice its
/// angle. Equal stretches have equal vectors, however they are written.
fn stretch_vector(scene: &Scene) -> [f64; 2] {
    let (sin, cos) = libm::sincos(
        (2.0 * (scene.rotate + scene.stretch.degrees))
            .rem_euclid(360.0)
            .to_radians(),
    );
    [cos, sin].map(|part| part * libm::log(scene.stretch.factor))
}

pub(super) fn keeps_its_stretch(from: &Scene, to: &Scene) -> bool {
    let [[a, b], [c, d]] = [from, to].map(stretch_vector);
    libm::hypot(c - a, d - b) < 1e-9
}

fn stretch(from: &Scene, to: &Scene, share: f64, rotate: f64) -> Stretch {
    if from.stretch == to.stretch && (to.stretch.factor == 1.0 || from.rotate == to.rotate) {
        return to.stretch;
    }
    if keeps_its_stretch(from, to) {
        let degrees = to.stretch.degrees + (to.rotate - rotate);
        return Stretch {
            degrees,
            ..to.stretch
        };
    }
    // It blends as it shows on the screen, so that one which both keyframes state turns with the view.
    let [[a, b], [c, d]] = [from, to].map(|scene| {
        stretch_vector(&Scene {
            stretch: scene.stretch,
            ..Scene::new()
        })
    });
    let [x, y] = [between(a, c, share), between(b, d, share)];
    Stretch {
        factor: libm::exp(libm::hypot(x, y)).min(Stretch::MOST),
        degrees: libm::atan2(y, x).to_degrees() / 2.0,
    }
}

fn look(from_scene: &Scene, to_scene: &Scene, share: f64) -> Look {
    let (from, to) = (&from_scene.look, &to_scene.look);
    let mut look = Look {
        palette: palette(&from.palette, to_scene, share),
        density: geometrically_between(from.density, to.density, share),
        offset: between(from.offset, to.offset, share),
        slope: between(from.slope, to.slope, share),
        ..to.clone()
    };
    if let (Interior::Flat(from), Interior::Flat(to)) = (from.interior, to.interior) {
        look.interior = Interior::Flat(blend_colors(from, to, share));
    }
    let balances = [from_scene, to_scene].map(Scene::balance);
    if balances[0] != balances[1] {
        look.coloring = Some(Coloring::Balanced);
        look.balance = between(balances[0], balances[1], share);
    }
    look
}

fn palette(from: &Palette, to_scene: &Scene, share: f64) -> Palette {
    let to = &to_scene.look.palette;
    if from == to {
        return to.clone();
    }
    // Some colours are counted from the palette's lightest, which must not jump from one peak to another.
    let follows_the_lightest =
        to_scene.coloring() == Coloring::Distance || to_scene.look.interior.measure().is_some();
    let lists = from
        .listed()
        .zip(to.listed())
        .filter(|_| to_scene.coloring() == Coloring::Modulo);
    let blended = match lists {
        Some((from, to)) => Palette::from_colors(
            from.iter()
                .zip(to)
                .map(|(&from, &to)| blend_colors(from, to, share))
                .collect(),
        ),
        None => {
            let most = from.stops().count().max(to.stops().count());
            let count = (4 * most)
                .next_power_of_two()
                .clamp(FEWEST_STOPS, MOST_STOPS);
            let gradients = [from, to].map(Gradient::new);
            let [first, second] = gradients.each_ref().map(|gradient| {
                if follows_the_lightest {
                    gradient.lightest
                } else {
                    0.0
                }
            });
            let stop = |index: usize| {
                let along = index as f64 / count as f64;
                let color = blend_colors(
                    gradients[0].at(first + along),
                    gradients[1].at(second + along),
                    share,
                );
                (
                    (between(first, second, share) + along).rem_euclid(1.0),
                    color,
                )
            };
            // Rounding must not make a neighbour of the lightest stop as light.
            let peak = stop(0);
            let others = (1..count).map(stop).filter(|(_, color)| {
                !follows_the_lightest || lightness(*color) < lightness(peak.1)
            });
            Palette::from_placed(others.chain([peak]).collect())
        }
    };
    blended.expect("it has no more stops than a palette may")
}
