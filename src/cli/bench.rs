//! `mandelscope bench`

use super::{console::Console, options::DeviceFlags};
use crate::{
    bench::{FLOPS_AN_ITERATION, Measurement, measure},
    cpu,
    error::{Result, bad_input, quoted},
    render::{Device, Renderer},
    scene::number,
};
use serde_json::json;
use std::time::Duration;

/// Measure each kernel on this machine, beside the textbook loops
#[derive(clap::Args)]
#[command(
    after_help = "Rows without \"scene\", \"job\" or \"orbits\" iterate c = 0 with no shortcuts, the CPU's on one thread \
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
        let on_gpu = match self.device.one_device("bench")? {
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
                "--only: no row's name contains {}; try cpu, gpu, scene or job",
                quoted(&self.only)
            ));
        }
        let adapter = on_gpu
            .as_ref()
            .and_then(Renderer::gpu)
            .map(|gpu| &gpu.adapter);
        let threads = rayon::current_num_threads();
        let bits = cpu::vector_bits();
        let gflops = |row: &Measurement| {
            row.counts_flops
                .then(|| row.rate() * FLOPS_AN_ITERATION / 1e9)
        };
        let baseline = |row: &Measurement| {
            rows.iter()
                .find(|other| Some(&other.name) == row.baseline.as_ref())
        };
        let speedup =
            |row: &Measurement| baseline(row).map(|baseline| row.rate() / baseline.rate());
        let mut text = format!("CPU: {threads} threads, {bits}-bit vectors\n");
        text.extend(adapter.map(|adapter| format!("GPU: {adapter}\n")));
        let (jobs, loops): (Vec<&Measurement>, Vec<&Measurement>) =
            rows.iter().partition(|row| row.host_seconds.is_some());
        if !loops.is_empty() {
            text += &format!(
                "\n{:<38} {:>8} {:>15} {:>7}",
                "", "seconds", "G iterations/s", "GFLOPS"
            );
        }
        for &row in &loops {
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
        let host_share = |row: &Measurement| {
            row.host_seconds
                .map(|host| (host / (row.seconds * threads as f64)).min(1.0))
        };
        let most_gain = |row: &Measurement| Some(baseline(row)?.host_seconds? / row.host_seconds?);
        if !jobs.is_empty() {
            text += &format!(
                "\n\n{:<38} {:>8} {:>13} {:>11} {:>8} {:>10}",
                "", "seconds", "host seconds", "host share", "gain", "most gain"
            );
            let times =
                |ratio: Option<f64>| ratio.map_or_else(String::new, |ratio| format!("{ratio:.2}×"));
            for &row in &jobs {
                let host = row.host_seconds.unwrap_or_default();
                let share = 100.0 * host_share(row).unwrap_or_default();
                let gains = format!("{:>8} {:>10}", times(speedup(row)), times(most_gain(row)));
                text += format!(
                    "\n{:<38} {:>8.4} {host:>13.4} {share:>10.0}% {gains}",
                    row.name, row.seconds
                )
                .trim_end();
            }
            text += "\n\nHost seconds are the processor time of the program's own threads. A GPU's gain is over the CPU,\n\
                and its most gain is what an infinitely fast one would reach.";
        }
        let describe_loop = |&row: &&Measurement| {
            json!({
                "name": row.name,
                "seconds": row.seconds,
                "iterations_per_second": row.rate(),
                "gflops": gflops(row),
                "baseline": row.baseline,
                "speedup": speedup(row),
            })
        };
        let describe_job = |&row: &&Measurement| {
            json!({
                "name": row.name,
                "seconds": row.seconds,
                "baseline": row.baseline,
                "speedup": speedup(row),
                "host_seconds": row.host_seconds,
                "host_share": host_share(row),
                "most_gain": most_gain(row),
            })
        };
        let json = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "threads": threads,
            "vector_bits": bits,
            "adapter": adapter.map(ToString::to_string),
            "software": adapter.map(|adapter| adapter.is_software()),
            "results": loops.iter().map(describe_loop).collect::<Vec<_>>(),
            "jobs": jobs.iter().map(describe_job).collect::<Vec<_>>(),
        });
        console.result(&json, text)
    }
}
