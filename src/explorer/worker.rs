//! The exchange between the window and a thread that draws for it: the newest order goes one way,
//! and the newest picture the other.

use super::{
    artist::Artist,
    background::{self, Wake},
    mapping::Mapping,
    store::Image,
};
use crate::{
    control::{Control, Progress, Reuse, lock},
    error::{Error, Result},
    gpu::Gpu,
    jobs::Report,
    render::Device,
    scene::{Scene, Viewport},
};
use std::{
    sync::{Arc, Condvar, Mutex},
    thread::JoinHandle,
    time::{Duration, Instant},
};

/// Work on an outdated order gets this long to show something. Without it, a steady zoom would
/// cancel every picture before it was drawn.
pub(super) const GRACE: Duration = Duration::from_millis(80);
const LIMIT_GRACE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Order {
    pub scene: Scene,
    pub device: Device,
    /// The window's own GPU, if the samples may be kept on it.
    pub screen: Option<Arc<Gpu>>,
    /// Every count must be this very view's, and nothing is antialiased.
    pub is_for_comparing: bool,
}

impl Order {
    /// The window's GPU, if it is the one to iterate on.
    pub fn resident_gpu(&self) -> Option<&Arc<Gpu>> {
        self.screen.as_ref().filter(|gpu| match &self.device {
            Device::Auto => !gpu.adapter.is_software(),
            Device::Gpu => true,
            Device::Adapter(name) => gpu.adapter.is_named(name),
            Device::Cpu => false,
        })
    }

    /// Whether the two iterate the same thing in the same way, wherever they look.
    pub fn shares_formula_with(&self, other: &Self) -> bool {
        let (a, b) = (&self.scene, &other.scene);
        (
            &a.julia,
            a.escape_radius,
            a.precision,
            &self.device,
            self.is_for_comparing,
        ) == (
            &b.julia,
            b.escape_radius,
            b.precision,
            &other.device,
            other.is_for_comparing,
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quality {
    Rough,
    /// Every pixel has its own sample.
    Sharp,
    Finished,
}

#[derive(Debug, Clone)]
pub(super) struct Picture {
    pub order: Arc<Order>,
    pub viewport: Viewport,
    pub image: Image,
    /// Empty for a relief, and on a GPU until the picture is finished.
    pub counts: Arc<[u32]>,
    pub quality: Quality,
    pub report: Report,
}

#[derive(Default)]
struct Desk {
    newest: Option<Arc<Order>>,
    /// The order last taken up, and when.
    taken: Option<(Arc<Order>, Instant)>,
    is_busy: bool,
    control: Control,
    focus: [f64; 2],
    picture: Option<Arc<Picture>>,
    messages: Vec<String>,
    is_closed: bool,
}

impl Desk {
    fn has_news(&self) -> bool {
        self.is_closed || self.newest.as_ref() != self.taken.as_ref().map(|taken| &taken.0)
    }
}

/// The drawing thread's end.
pub(super) struct Link {
    desk: Mutex<Desk>,
    news: Condvar,
    wake: Wake,
}

impl Link {
    fn next_order(&self) -> Option<(Arc<Order>, Control)> {
        let mut desk = self
            .news
            .wait_while(lock(&self.desk), |desk| !desk.has_news())
            .ok()?;
        let order = desk.newest.clone().filter(|_| !desk.is_closed)?;
        (desk.taken, desk.control, desk.is_busy) = (
            Some((Arc::clone(&order), Instant::now())),
            Control::new(),
            true,
        );
        Some((order, desk.control.clone()))
    }

    /// Waits this long, unless there is a newer order, which is [`Error::Cancelled`].
    pub fn rest(&self, time: Duration) -> Result<()> {
        match self
            .news
            .wait_timeout_while(lock(&self.desk), time, |desk| !desk.has_news())
        {
            Ok((desk, _)) if !desk.has_news() => Ok(()),
            _ => Err(Error::Cancelled),
        }
    }

    /// The offset at which the user is looking.
    pub fn focus(&self) -> [f64; 2] {
        lock(&self.desk).focus
    }

    pub fn publish(&self, picture: Picture) {
        let _outdated = lock(&self.desk).picture.replace(Arc::new(picture));
        (self.wake)();
    }

    fn serve(&self, mut artist: Artist) {
        while let Some((order, control)) = self.next_order() {
            let outcome = artist.draw(&order, self, &control);
            let mut desk = lock(&self.desk);
            desk.is_busy = false;
            desk.messages.extend(artist.take_warnings());
            match outcome {
                // The order may be given again, and must then be taken up again.
                Err(Error::Cancelled) => desk.taken = None,
                Err(error) => desk.messages.push(error.to_string()),
                Ok(()) => {}
            }
            drop(desk);
            (self.wake)();
        }
    }
}

/// The window's end.
pub(super) struct Worker {
    link: Arc<Link>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn new(artist: Artist, wake: &Wake) -> Self {
        let link = Arc::new(Link {
            desk: Mutex::default(),
            news: Condvar::new(),
            wake: Arc::clone(wake),
        });
        let theirs = Arc::clone(&link);
        Self {
            link,
            thread: Some(background::spawn(move || theirs.serve(artist))),
        }
    }

    /// States what is wanted now, and cancels stale work. Call it again within [`GRACE`] for as
    /// long as the worker is behind.
    pub fn ask(&self, order: Order, focus: [f64; 2]) {
        let mut desk = lock(&self.link.desk);
        desk.focus = focus;
        if let Some((taken, began)) = desk
            .taken
            .as_ref()
            .filter(|(taken, _)| desk.is_busy && **taken != order)
        {
            let is_near = || {
                order.shares_formula_with(taken)
                    && order.scene.iterations == taken.scene.iterations
                    && Mapping::between(&order.scene.viewport(), &taken.scene.viewport()).is_some()
            };

            let grace = match desk.control.progress().reuse {
                Reuse::Long if is_near() => Duration::MAX,
                Reuse::Briefly if is_near() => LIMIT_GRACE,
                _ => GRACE,
            };
            if began.elapsed() > grace {
                desk.control.cancel();
            }
        }
        if desk.newest.as_deref() != Some(&order) {
            desk.newest = Some(Arc::new(order));
            self.link.news.notify_one();
        }
    }

    pub fn picture(&self) -> Option<Arc<Picture>> {
        lock(&self.link.desk).picture.clone()
    }

    /// Whether it has yet to take up the newest order.
    pub fn is_behind(&self) -> bool {
        lock(&self.link.desk).has_news()
    }

    /// `None` when there is nothing left to do.
    pub fn progress(&self) -> Option<Progress> {
        let desk = lock(&self.link.desk);
        (desk.is_busy || desk.has_news()).then(|| desk.control.progress())
    }

    /// Warnings and errors for the user.
    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.link.desk).messages)
    }
}

impl Drop for Worker {
    /// Waits, because a graphics driver may crash if the process ends while it is in use.
    fn drop(&mut self) {
        let mut desk = lock(&self.link.desk);
        desk.is_closed = true;
        desk.control.cancel();
        drop(desk);
        self.link.news.notify_one();
        drop(self.thread.take().map(JoinHandle::join));
    }
}

#[cfg(test)]
mod tests {
    use super::{super::navigation::*, *};
    use crate::render::Renderer;
    use std::sync::mpsc;

    struct Window {
        worker: Worker,
        woken: mpsc::Receiver<()>,
    }

    impl Window {
        fn new() -> Self {
            let (sender, woken) = mpsc::channel();
            let wake: Wake = Arc::new(move || _ = sender.send(()));
            Self {
                worker: Worker::new(Artist::default(), &wake),
                woken,
            }
        }

        fn finish(&self, scene: &Scene, device: &Device) -> Arc<Picture> {
            loop {
                let order = Order {
                    scene: scene.clone(),
                    device: device.clone(),
                    screen: None,
                    is_for_comparing: false,
                };
                self.worker.ask(order, [0.0; 2]);
                if self.worker.progress().is_none() {
                    assert_eq!(self.worker.take_messages(), [""; 0]);
                    return self.worker.picture().unwrap();
                }
                let _ = self.woken.recv_timeout(GRACE);
            }
        }
    }

    #[test]
    fn the_finished_picture_is_the_exported_one() {
        let window = Window::new();
        let mut navigator = Navigator::new(Scene::new().with("size", "97x61").unwrap());
        let steps = [
            ("samples", "auto", Device::Cpu),
            ("coloring", "histogram", Device::Cpu),
            ("samples", "1", Device::Cpu),
            ("slope", "0.5", Device::Gpu),
            ("relief", "true", Device::Cpu),
        ];
        for (key, value, device) in steps {
            navigator.go(navigator.scene().clone().with(key, value).unwrap());
            navigator.apply(Motion::Zoom {
                about: [-9.0, 0.0],
                octaves: 0.3,
            });
            let picture = window.finish(navigator.scene(), &device);
            let exported = Renderer::new(device)
                .unwrap()
                .image(navigator.scene(), &Control::new())
                .unwrap();
            let Image::Memory(image) = &picture.image else {
                panic!()
            };
            let shown: Vec<u8> = image
                .as_raw()
                .chunks(4)
                .flat_map(|pixel| pixel[..3].to_vec())
                .collect();
            assert_eq!(picture.quality, Quality::Finished);
            assert!(shown == exported.rgb(), "{key}");
        }
    }

    #[test]
    fn endless_work_gives_way_to_a_new_order() {
        let (window, quick) = (Window::new(), Scene::new().with("size", "64x48").unwrap());
        let mut endless = quick.clone();
        endless
            .apply(&[
                ("center", "0.25,0"),
                ("zoom", "1e13"),
                ("iterations", "4e9"),
                ("precision", "f64"),
            ])
            .unwrap();
        window.worker.ask(
            Order {
                scene: endless,
                device: Device::Cpu,
                screen: None,
                is_for_comparing: false,
            },
            [0.0; 2],
        );
        while !lock(&window.worker.link.desk).is_busy {
            std::thread::yield_now();
        }
        assert_eq!(window.finish(&quick, &Device::Cpu).order.scene, quick);
    }
}
