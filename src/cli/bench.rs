//! `mandelscope bench`

use super::{console::Console, options::DeviceFlags};
use crate::{
    cpu,
    error::{Result, bad_input, quoted},
    render::{
        Device, Renderer,
        bench::{FLOPS_AN_ITERATION, Measurement, measure},
    },
    scene::number,
};
use serde_json::json;
use std::time::Duration;

/// Measure each kernel on this machine, beside the textbook loops
#[derive(clap::Args)]
#[command(
    after_help = "Rows without \"scene\" or \"orbits\" iterate c = 0 with no shortcuts, the CPU's on one thread \
unless they say otherwise.

Examples:
  mandelscope bench
  mandelscope bench --only gpu --json"
)]
pub(super) struct Bench {
    /// Run only the rows whose name contains this, or one of several texts with commas between them
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true
    )]
    only: String,
    /// Repeat each row for about this long, and keep its best time
    #[arg(long, default_value = "1", value_parser = number(0.0..=600.0))]
    seconds: f64,
    #[command(flatten)]
    device: DeviceFlags,
}

impl Bench {
    pub fn run(&self, console: &Console) -> Result<()> {
        let on_gpu = match self.device.device()? {
            Device::Cpu => None,
            Device::Auto => Renderer::new(Device::Gpu)
                .map_err(|error| console.warn([format!("no GPU rows: {error}")]))
                .ok(),
            device => Some(Renderer::new(device)?),
        };
        let rows = console.watch(|control| {
            measure(
                on_gpu.as_ref(),
                &self.only,
                Duration::from_secs_f64(self.seconds),
                control,
            )
        })?;
        if rows.is_empty() {
            return Err(bad_input!(
                "--only: no row's name contains {}; try cpu, gpu or scene",
                quoted(&self.only)
            ));
        }
        let adapter = on_gpu
            .as_ref()
            .and_then(|renderer| renderer.gpu_for(f64::MAX))
            .map(|gpu| &gpu.adapter);
        let (threads, bits) = (rayon::current_num_threads(), cpu::vector_bits());
        let gflops = |row: &Measurement| {
            row.counts_flops
                .then(|| row.rate() * FLOPS_AN_ITERATION / 1e9)
        };
        let speedup = |row: &Measurement| {
            rows.iter()
                .find(|other| Some(&other.name) == row.baseline.as_ref())
                .map(|baseline| row.rate() / baseline.rate())
        };
        let mut text = format!("CPU: {threads} threads, {bits}-bit vectors\n");
        text.extend(adapter.map(|adapter| format!("GPU: {adapter}\n")));
        text += &format!(
            "\n{:<38} {:>8} {:>15} {:>7}",
            "", "seconds", "G iterations/s", "GFLOPS"
        );
        for row in &rows {
            let gflops = gflops(row).map_or_else(String::new, |gflops| format!("{gflops:.1}"));
            let against = speedup(row)
                .zip(row.baseline.as_ref())
                .map_or_else(String::new, |(speedup, baseline)| {
                    format!("{speedup:>7.2}× {baseline}")
                });
            text += format!(
                "\n{:<38} {:>8.4} {:>15.2} {gflops:>7} {against}",
                row.name,
                row.seconds,
                row.rate() / 1e9
            )
            .trim_end();
        }
        let describe = |row: &Measurement| json!({ "name": row.name, "seconds": row.seconds, "iterations_per_second": row.rate(), "gflops": gflops(row), "baseline": row.baseline, "speedup": speedup(row) });
        let json = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "threads": threads,
            "vector_bits": bits,
            "adapter": adapter.map(ToString::to_string),
            "software": adapter.map(|adapter| adapter.is_software()),
            "results": rows.iter().map(describe).collect::<Vec<_>>(),
        });
        console.result(&json, text)
    }
}
