//! Messages that show for a while.

use std::{
    fmt::Display,
    io::Write,
    time::{Duration, Instant},
};

const MOST_SHOWN: usize = 4;
const NEWS_STAYS: Duration = Duration::from_secs(3);
const TROUBLE_STAYS: Duration = Duration::from_secs(12);

#[derive(Debug)]
pub(in crate::explorer) struct Notice {
    pub text: String,
    pub is_trouble: bool,
    pub until: Instant,
}

#[derive(Debug, Default)]
pub(in crate::explorer) struct Notices(Vec<Notice>);

impl Notices {
    pub fn tell(&mut self, text: impl Display) {
        self.add(Notice {
            text: text.to_string(),
            is_trouble: false,
            until: Instant::now() + NEWS_STAYS,
        });
    }

    /// Trouble stays longer, and goes to the terminal too.
    pub fn report(&mut self, trouble: impl Display) {
        let text = trouble.to_string();
        if self.current().all(|notice| notice.text != text) {
            let _ = writeln!(std::io::stderr(), "warning: {text}");
        }
        self.add(Notice {
            text,
            is_trouble: true,
            until: Instant::now() + TROUBLE_STAYS,
        });
    }

    pub fn current(&self) -> impl Iterator<Item = &Notice> {
        let now = Instant::now();
        self.0.iter().filter(move |notice| notice.until > now)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    fn add(&mut self, notice: Notice) {
        self.0
            .retain(|older| older.text != notice.text && older.until > Instant::now());
        self.0.push(notice);
        self.0.drain(..self.0.len().saturating_sub(MOST_SHOWN));
    }
}
