//! What the commands show: results on standard output, and everything else on standard error.

use crate::{
    control::{Control, lock},
    error::{Error, Result},
    jobs::Report,
    render::{DeviceShare, Renderer},
};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use std::{
    fmt::Display,
    io::{ErrorKind, IsTerminal, Write, stderr, stdout},
    sync::{Mutex, mpsc},
    time::{Duration, Instant},
};

/// Jobs shorter than this show no bar.
const BAR_DELAY: Duration = Duration::from_millis(400);
const BAR_REFRESH: Duration = Duration::from_millis(100);

pub(super) fn say(text: impl Display) {
    let _ = writeln!(stderr(), "{text}");
}

/// A reader that has gone, such as `head`, is no error.
pub(super) fn print(text: impl Display) -> Result<()> {
    match writeln!(stdout(), "{text}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(Error::System(format!(
            "cannot write to standard output: {cause}"
        ))),
        _ => Ok(()),
    }
}

pub(super) struct Console {
    pub is_json: bool,
    is_quiet: bool,
    began: Instant,
    control: Control,
    /// Shown before the bar: where a batch has got to.
    heading: Mutex<String>,
}

impl Console {
    pub fn new(is_json: bool, is_quiet: bool) -> Self {
        Self {
            is_json,
            is_quiet,
            began: Instant::now(),
            control: Control::new(),
            heading: Mutex::default(),
        }
    }

    /// Runs a job that Ctrl-C cancels, with a progress bar if it is long and someone is watching.
    pub fn watch<T>(&self, job: impl FnOnce(&Control) -> Result<T>) -> Result<T> {
        let control = self.control.clone();
        // This fails only if the handler is set already.
        let _ = ctrlc::set_handler(move || {
            if control.is_cancelled() {
                std::process::exit(1);
            }
            control.cancel();
        });
        if self.is_quiet || !stderr().is_terminal() {
            return job(&self.control);
        }
        let (running, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || self.show_bar(&ended));
            let _running = running;
            job(&self.control)
        })
    }

    fn show_bar(&self, ended: &mpsc::Receiver<()>) {
        let is_running = |wait| ended.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout);
        if !is_running(BAR_DELAY) {
            return;
        }
        let style =
            ProgressStyle::with_template("{msg} {wide_bar:.cyan/blue} {percent:>3}%  {eta} left");
        let bar =
            ProgressBar::new(1).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        loop {
            let progress = self.control.progress();
            let message = format!("{}{}", lock(&self.heading), progress.stage);
            let is_new_stage = message != bar.message() || progress.done < bar.position();
            bar.set_length(progress.total.max(1));
            bar.set_position(progress.done);
            if is_new_stage {
                bar.set_message(message);
                bar.reset_eta();
            }
            if !is_running(BAR_REFRESH) {
                return bar.finish_and_clear();
            }
        }
    }

    pub fn set_heading(&self, heading: String) {
        *lock(&self.heading) = heading;
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        warnings
            .into_iter()
            .for_each(|warning| say(format_args!("warning: {warning}")));
    }

    pub fn summary(&self, text: impl Display) {
        if !self.is_quiet {
            say(text);
        }
    }

    pub fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Prints the result as JSON if that was asked for, and else as text.
    pub fn result(&self, json: &Value, text: impl Display) -> Result<()> {
        if self.is_json {
            print(json)
        } else {
            print(text)
        }
    }

    /// Reports a job that made files: `subject` in the summary, and `details` in the JSON.
    pub fn made(
        &self,
        subject: impl Display,
        renderer: &Renderer,
        report: Option<&Report>,
        details: Value,
    ) -> Result<()> {
        self.warn(renderer.take_warnings());
        let how = report.map_or_else(String::new, |report| format!(": {report}"));
        self.summary(format_args!("{subject}{how}, {:.2} s", self.seconds()));
        let mut json = report_json(report);
        json["seconds"] = self.seconds().into();
        for (key, value) in details.as_object().into_iter().flatten() {
            json[key] = value.clone();
        }
        if self.is_json { print(json) } else { Ok(()) }
    }
}

fn share_json(device: &DeviceShare) -> Value {
    json!({ "name": device.adapter.as_deref().unwrap_or("cpu"), "share": device.share })
}

pub(super) fn report_json(report: Option<&Report>) -> Value {
    json!({
        "device": report.map(|report| if report.adapter().is_some() { "gpu" } else { "cpu" }),
        "adapter": report.and_then(Report::adapter),
        "devices": report.map(|report| Vec::from_iter(report.devices.iter().map(share_json))),
        "precision": report.map(|report| report.precision.name()),
        "iterations": report.map(|report| report.limit),
    })
}
