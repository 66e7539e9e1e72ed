//! `mandelscope point`

use super::{
    console::Console,
    options::{DeviceFlags, SceneFlags, keys},
};
use crate::{
    error::{Result, bad_input},
    field::MEMBER,
    render::{Device, point::follow},
    scene::{self, Scene},
};
use serde_json::json;

const LONGEST_LIST: u32 = 10_000_000;
/// With `--iterations auto`, the list stops here.
const AUTO_LIST: u32 = 1000;

/// Follow one point: its count, last z and period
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
        let listed = if self.orbit { scene.iterations.unwrap_or(AUTO_LIST) } else { 0 };
        if listed > LONGEST_LIST {
            return Err(bad_input!("--orbit lists at most {LONGEST_LIST} steps; lower --iterations"));
        }
        let fate = console.watch(|control| follow(&scene, &self.point, listed as usize, control))?;
        let [re, im] = fate.last;
        let mut json = json!({ "count": fate.count, "re": re, "im": im, "period": fate.period, "precision": fate.precision.name(), "iterations": fate.limit });
        if self.orbit && console.is_json {
            json["orbit"] = json!(fate.orbit);
        }
        let steps = (1..).zip(&fate.orbit).filter(|_| !console.is_json);
        let mut text: String = steps.map(|(n, [re, im]): (u32, _)| format!("{n:>8}  {re:?},{im:?}\n")).collect();
        let member = if fate.count == MEMBER {
            format!(" (a member: no escape in {} iterations)", fate.limit)
        } else {
            String::new()
        };
        text += &format!("count   {}{member}\nlast z  {re:?},{im:?}", fate.count);
        if fate.count == MEMBER {
            text += &fate.period.map_or("\nperiod  none found".into(), |period| format!("\nperiod  {period}"));
        }
        console.result(&json, text)
    }
}
