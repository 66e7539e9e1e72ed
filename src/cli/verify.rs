//! `mandelscope verify`

use super::{
    console::Console,
    options::{RunFlags, SceneSource},
};
use crate::{
    control::Control,
    error::{Error, Result, bad_input},
    formats::{Format, Writer},
    render::{
        Comparison, Device, Renderer,
        verify::{
            Check, Kind, Verdict, built_in_checks, compare_every_point, compare_film,
            compare_orbits,
        },
    },
    scene::{Precision, Scene, Size},
};
use serde_json::{Value, json};
use std::path::PathBuf;

const EXHAUSTIVE_LIMIT: u64 = 256;
/// The text lists this many mismatches of each scene. JSON has more, and `--diff` draws them all.
const MOST_LISTED: usize = 10;
const RULES: &str =
    "Fixed point must match exactly. In floats, a pixel whose count no nudge of 1/100 pixel can change must
match. The others are unsteady, and may differ as much as the CPU differs from itself under that nudge.
At the certified points, both devices were also checked against `point`.";

/// Check that the GPU computes what the CPU does
#[derive(clap::Args)]
#[command(
    after_help = "With no file and no view, a built-in set of scenes is checked. A mismatch exits with 1.

Examples:
  mandelscope verify
  mandelscope verify --exhaustive --precision q12
  mandelscope verify seahorse-valley --size 640x360 --diff diff.png"
)]
pub(super) struct Verify {
    /// The scene to check
    file: Option<PathBuf>,
    /// Iterate every c that q12 or q13 can hold [default: q12, 256 iterations]
    #[arg(long, conflicts_with_all = ["file", "diff"])]
    exhaustive: bool,
    /// Draw the first failing scene, or else the first: mismatches red, other differences yellow
    #[arg(long, value_name = "OUT.png")]
    diff: Option<PathBuf>,
    #[command(flatten)]
    source: SceneSource,
    #[command(flatten)]
    run: RunFlags,
}

/// What `--diff` draws.
struct Diff {
    has_failed: bool,
    size: Size,
    picture: Vec<u8>,
}

struct Row {
    name: String,
    precision: &'static str,
    comparison: Comparison,
}

impl Verify {
    pub fn run(&self, console: &Console) -> Result<()> {
        let given = self.source.load(self.file.as_deref(), console)?;
        let device = match self.run.device.one_device("verify")? {
            Device::Cpu => {
                return Err(bad_input!(
                    "--device: verify compares a GPU with the CPU, so it needs gpu"
                ));
            }
            Device::Auto => Device::Gpu,
            device => device,
        };
        if self
            .diff
            .as_deref()
            .map(Format::of)
            .transpose()?
            .is_some_and(|format| !format.is_picture())
        {
            return Err(bad_input!("--diff must name a picture, such as diff.png"));
        }
        if let Some(flag) = self
            .source
            .flags
            .names()
            .find(|name| self.exhaustive && !matches!(*name, "precision" | "iterations"))
        {
            return Err(bad_input!(
                "--{flag} has no meaning with --exhaustive, which takes only --precision and --iterations"
            ));
        }
        let renderer = Renderer::new(device)?.with_shortcuts(!self.run.no_shortcuts);
        let rows = console.watch(|control| match self.exhaustive {
            true => {
                let precision = given.precision.unwrap_or(Precision::Q12);
                let comparison = compare_every_point(
                    &renderer,
                    precision,
                    given.iterations.unwrap_or(EXHAUSTIVE_LIMIT),
                    control,
                )?;
                Ok(vec![Row {
                    name: "every point".into(),
                    precision: precision.name(),
                    comparison,
                }])
            }
            false => self.compare_scenes(&renderer, given, console, control),
        })?;
        console.warn(
            renderer
                .take_warnings()
                .into_iter()
                .filter(|_| self.has_own_scene()),
        );
        let adapter = renderer
            .gpu()
            .map(|gpu| gpu.adapter.to_string())
            .unwrap_or_default();
        show(&adapter, &rows, console)
    }

    fn has_own_scene(&self) -> bool {
        self.file.is_some() || self.source.flags.names().any(|name| name != "precision")
    }

    fn checks(&self, given: Scene) -> Result<Vec<Check>> {
        if self.has_own_scene() || given.precision == Some(Precision::F64) {
            let name = self
                .file
                .as_ref()
                .map_or("given scene".into(), |file| file.display().to_string());
            return Ok(vec![Check {
                name,
                kind: Kind::Still,
                scene: given,
            }]);
        }
        let mut checks = built_in_checks()?;
        checks
            .retain(|check| given.precision.is_none() || given.precision == check.scene.precision);
        Ok(checks)
    }

    fn compare_scenes(
        &self,
        renderer: &Renderer,
        given: Scene,
        console: &Console,
        control: &Control,
    ) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        let mut drawn = None::<Diff>;
        for Check { name, kind, scene } in self.checks(given)? {
            console.set_heading(format!("{name}: "));
            let (comparison, precision) = match kind {
                Kind::Film => (compare_film(renderer, &scene, control)?, scene.precision),
                Kind::Orbits => (compare_orbits(renderer, &scene, control)?, scene.precision),
                Kind::Still => {
                    let Verdict {
                        comparison,
                        precision,
                        picture,
                    } = renderer.verify(&scene, control)?;
                    let has_failed = comparison.mismatches > 0;
                    if drawn
                        .as_ref()
                        .is_none_or(|drawn| has_failed && !drawn.has_failed)
                    {
                        drawn = Some(Diff {
                            has_failed,
                            size: scene.size,
                            picture,
                        });
                    }
                    (comparison, Some(precision))
                }
            };
            rows.push(Row {
                name,
                precision: precision.map_or("auto", Precision::name),
                comparison,
            });
        }
        if let Some((path, diff)) = self.diff.as_ref().zip(drawn) {
            Writer::save_rgb(path, diff.size, None, &diff.picture)?;
        }
        Ok(rows)
    }
}

fn to_json(comparison: &Comparison) -> Value {
    json!({
        "points": comparison.points,
        "mismatches": comparison.mismatches,
        "differing": comparison.differing,
        "members": comparison.members,
        "count_sum": comparison.count_sum,
        "first_mismatch": comparison.first_mismatch,
        "unsteady": comparison.unsteady,
        "unsteady_share": unsteady_share(comparison),
        "certified": comparison.certified,
        "mismatch_list": comparison.mismatch_list,
    })
}

fn unsteady_share(comparison: &Comparison) -> f64 {
    comparison.unsteady as f64 / comparison.points.max(1) as f64
}

fn show(adapter: &str, rows: &[Row], console: &Console) -> Result<()> {
    let mut total = Comparison::default();
    let mut text = format!(
        "{adapter} against the CPU\n\n{:<26} {:<9} {:>10} {:>9} {:>9} {:>9} {:>9}  result\n",
        "scene", "precision", "points", "members", "unsteady", "differing", "certified"
    );
    let mut scenes = Vec::new();
    for Row {
        name,
        precision,
        comparison,
    } in rows
    {
        total.add(comparison);
        let result = match (comparison.mismatches, comparison.differing) {
            (0, 0) => "same counts".into(),
            (0, _) => "within a nudge".into(),
            (mismatches, _) => format!("FAILED: {mismatches} mismatches"),
        };
        text += &format!(
            "{name:<26} {precision:<9} {:>10} {:>9} {:>8.2}% {:>9} {:>9}  {result}\n",
            comparison.points,
            comparison.members,
            100.0 * unsteady_share(comparison),
            comparison.differing,
            comparison.certified
        );
        text.extend(
            comparison
                .mismatch_list
                .iter()
                .take(MOST_LISTED)
                .map(|mismatch| format!("  {mismatch}\n")),
        );
        let mut scene = to_json(comparison);
        scene["scene"] = name.as_str().into();
        scene["precision"] = (*precision).into();
        scenes.push(scene);
    }
    text += &format!("\n{RULES}");
    let mut json = to_json(&total);
    json["adapter"] = adapter.into();
    json["scenes"] = scenes.into();
    console.result(&json, text)?;
    match rows
        .iter()
        .find_map(|row| Some((row, row.comparison.first_mismatch.as_ref()?)))
    {
        Some((row, first)) => Err(Error::Device(format!(
            "the GPU and the CPU disagree, first in {} ({}), {first}",
            row.name, row.precision
        ))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mismatch_is_an_error_that_names_its_point() {
        let comparison = Comparison {
            mismatches: 1,
            first_mismatch: Some("pixel 3,4".into()),
            ..Comparison::default()
        };
        let rows = [Row {
            name: "a scene".into(),
            precision: "q12",
            comparison,
        }];
        let outcome = show("a GPU", &rows, &Console::new(true, true));
        assert!(
            matches!(outcome, Err(Error::Device(text)) if text.contains("a scene (q12), pixel 3,4"))
        );
    }
}
