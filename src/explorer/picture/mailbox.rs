//! What the window and a drawing thread share. It holds only the newest request and the newest
//! picture, so neither side ever waits for the other to catch up.

use super::{Picture, Request};
use crate::{
    control::{Control, lock},
    error::{Error, Result},
    explorer::background::Wake,
};
use std::{
    sync::{Arc, Condvar, Mutex, MutexGuard},
    time::{Duration, Instant},
};

pub(super) struct Mailbox {
    contents: Mutex<Contents>,
    news: Condvar,
    wake: Wake,
}

#[derive(Default)]
pub(super) struct Contents {
    pub newest: Option<Arc<Request>>,
    /// The request last taken up, and when.
    pub taken: Option<(Arc<Request>, Instant)>,
    pub is_busy: bool,
    /// The work that is left serves the request that was taken up alone.
    pub is_finishing: bool,
    /// Watches the work on the request that was taken up.
    pub control: Control,
    /// The offset at which the user is looking.
    pub focus: [f64; 2],
    pub picture: Option<Arc<Picture>>,
    pub messages: Vec<String>,
    pub is_closed: bool,
}

impl Contents {
    pub fn has_news(&self) -> bool {
        self.is_closed || self.newest.as_ref() != self.taken.as_ref().map(|(request, _)| request)
    }
}

impl Mailbox {
    pub fn new(wake: &Wake) -> Self {
        Self {
            contents: Mutex::default(),
            news: Condvar::new(),
            wake: Arc::clone(wake),
        }
    }

    pub fn contents(&self) -> MutexGuard<'_, Contents> {
        lock(&self.contents)
    }

    /// Tells the drawing thread that the contents have changed.
    pub fn notify(&self) {
        self.news.notify_one();
    }

    /// Waits for a request, and takes it up. There is none once the mailbox is closed.
    pub fn next_request(&self) -> Option<(Arc<Request>, Control)> {
        let mut contents = self
            .news
            .wait_while(self.contents(), |contents| !contents.has_news())
            .ok()?;
        let request = contents.newest.clone().filter(|_| !contents.is_closed)?;
        contents.taken = Some((Arc::clone(&request), Instant::now()));
        contents.control = Control::new();
        contents.is_busy = true;
        contents.is_finishing = false;
        Some((request, contents.control.clone()))
    }

    /// Waits this long, unless there is a newer request, which is [`Error::Cancelled`].
    pub fn pause(&self, time: Duration) -> Result<()> {
        match self
            .news
            .wait_timeout_while(self.contents(), time, |contents| !contents.has_news())
        {
            Ok((contents, _)) if !contents.has_news() => Ok(()),
            _ => Err(Error::Cancelled),
        }
    }

    pub fn check_for_newer(&self) -> Result<()> {
        self.pause(Duration::ZERO)
    }

    pub fn focus(&self) -> [f64; 2] {
        self.contents().focus
    }

    pub fn publish(&self, picture: Picture) {
        // Freeing the old picture takes a while, so that happens outside the lock.
        let _outdated = self.contents().picture.replace(Arc::new(picture));
        (self.wake)();
    }

    /// Ends the work on the request that was taken up.
    pub fn finish(&self, outcome: Result<()>, warnings: Vec<String>) {
        let mut contents = self.contents();
        contents.is_busy = false;
        contents.messages.extend(warnings);
        match outcome {
            // The request may be made again, and must then be taken up again.
            Err(Error::Cancelled) => contents.taken = None,
            Err(error) => contents.messages.push(error.to_string()),
            Ok(()) => {}
        }
        drop(contents);
        (self.wake)();
    }
}
