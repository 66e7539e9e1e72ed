//! `mandelscope point`

use super::{
    console::Console,
    options::{DeviceFlags, SceneFlags, keys},
};
use crate::{
    error::{Result, bad_input},
    field::LONG_MEMBER,
    render::{
        Device,
        point::{Outcome, follow},
    },
    scene::{self, Precision, Scene},
};
use serde_json::json;

const LONGEST_LIST: u64 = 10_000_000;
/// With `--iterations auto`, the list stops here.
const AUTO_LIST: u64 = 1000;

/// Follow one point: its count and last z, certified, and its period
#[derive(clap::Args)]
#[command(after_help = "Examples:
  mandelscope point -0.75,0.00004
  mandelscope point 0.25,0 --iterations 255 --precision q12 --orbit")]
pub(super) struct Point {
    /// The point, in decimals of any length
    #[arg(value_name = "RE,IM", allow_hyphen_values = true)]
    point: scene::Point,
    /// List every step; the first 1000 unless --iterations is given
    #[arg(long)]
    orbit: bool,
    #[command(flatten)]
    flags: SceneFlags<{ keys::FORMULA }>,
    #[command(flatten)]
    device: DeviceFlags,
}

impl Point {
    pub fn run(&self, console: &Console) -> Result<()> {
        let scene = self.flags.over(Scene::new())?;
        if !matches!(self.device.device()?, Device::Auto | Device::Cpu) {
            return Err(bad_input!(
                "--device: point runs on the CPU; `verify --center RE,IM --size 1x1` tries a point on the GPU"
            ));
        }
        let listed = if self.orbit {
            scene.iterations.unwrap_or(AUTO_LIST)
        } else {
            0
        };
        if listed > LONGEST_LIST {
            return Err(bad_input!(
                "--orbit lists at most {LONGEST_LIST} steps; lower --iterations"
            ));
        }
        let outcome =
            console.watch(|control| follow(&scene, &self.point, listed as usize, control))?;
        let mut json = json!({
            "count": outcome.count.unwrap_or(LONG_MEMBER),
            "re": outcome.last[0],
            "im": outcome.last[1],
            "period": outcome.period,
            "precision": outcome.precision.name(),
            "iterations": outcome.limit,
            "certain": outcome.is_certain,
            "last_step": outcome.last_step,
        });
        if self.orbit && console.is_json {
            json["orbit"] = json!(outcome.orbit);
        }
        let steps = (1..).zip(&outcome.orbit).filter(|_| !console.is_json);
        let list: String = steps
            .map(|(n, [re, im]): (u32, _)| format!("{n:>8}  {re:?},{im:?}\n"))
            .collect();
        console.result(&json, list + &describe(&outcome))
    }
}

fn describe(outcome: &Outcome) -> String {
    let Outcome {
        last: [re, im],
        last_step,
        limit,
        precision,
        ..
    } = *outcome;
    let mut text = match outcome.count {
        Some(LONG_MEMBER) => format!("count   0 (a member: no escape in {limit} iterations)"),
        Some(count) => format!("count   {count}"),
        None => format!(
            "count   could not decide: there is no escape in the first {last_step} of {limit} iterations"
        ),
    };
    text += &format!("\nlast z  {re:?},{im:?}");
    if !outcome.is_certain && precision == Precision::Deep {
        text += &format!(" (at step {last_step}; could not decide the digits of later ones)");
    } else if !outcome.is_certain {
        text += &format!(" (in {precision}, so not certified)");
    }
    if outcome.count == Some(LONG_MEMBER) {
        text += &outcome
            .period
            .map_or("\nperiod  none found".into(), |period| {
                format!("\nperiod  {period}")
            });
    }
    text
}
