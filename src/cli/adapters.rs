//! `mandelscope adapters`

use super::console::Console;
use crate::{
    error::Result,
    gpu::{Adapter, adapters},
};
use serde_json::json;

pub(super) fn run(console: &Console) -> Result<()> {
    let adapters = adapters();
    let auto = adapters.first().filter(|adapter| !adapter.is_software());
    let driver = |adapter: &Adapter| {
        format!("{} {}", adapter.info.driver, adapter.info.driver_info)
            .trim()
            .to_owned()
    };
    let describe = |adapter: &Adapter| json!({ "name": adapter.info.name, "backend": adapter.info.backend.to_str(), "software": adapter.is_software(), "driver": driver(adapter) });
    let list: String = adapters
        .iter()
        .map(|adapter| format!("{adapter}  {}\n", driver(adapter)))
        .collect();
    let choices = match (adapters.first(), auto) {
        (None, _) => "No GPU adapter was found, so --device auto takes the CPU.".to_owned(),
        (Some(_), Some(_)) => {
            "\n--device gpu takes the first. So does --device auto, during a long job on which it proves faster."
                .to_owned()
        }
        (Some(_), None) => {
            "\n--device gpu takes the first. None is hardware, so --device auto takes the CPU."
                .to_owned()
        }
    };
    let json = json!({ "adapters": adapters.iter().map(describe).collect::<Vec<_>>(), "auto": auto.map_or("cpu".into(), Adapter::to_string) });
    console.result(&json, list + &choices)
}
