//! Messages that show for a while.

use std::{
    fmt::Display,
    io::Write,
    time::{Duration, Instant},
};

const MOST_SHOWN: usize = 4;
const NEWS_STAYS: Duration = Duration::from_secs(2);
const READING_A_LETTER: Duration = Duration::from_millis(50);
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
        let text = text.to_string();
        self.add(Notice {
            until: Instant::now() + NEWS_STAYS + READING_A_LETTER * text.len().min(200) as u32,
            text,
            is_trouble: false,
        });
    }

    /// Replaces the notices that begin with the same words.
    pub fn tell_instead(&mut self, beginning: &str, rest: impl Display) {
        self.0.retain(|older| !older.text.starts_with(beginning));
        self.tell(format_args!("{beginning}{rest}"));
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
