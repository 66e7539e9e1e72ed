//! The window's handle on a thread that draws for it.

use super::{Mapping, Picture, PictureMaker, Request, mailbox::Mailbox};
use crate::{
    control::{Progress, Reuse},
    explorer::background::{self, Wake},
};
use std::{sync::Arc, thread::JoinHandle, time::Duration};

/// Work on an outdated request gets this long to show something. Without it, a steady zoom would
/// cancel every picture before it was drawn.
pub(in crate::explorer) const GRACE: Duration = Duration::from_millis(80);
/// The same for work that the next few views can use too.
const REUSABLE_GRACE: Duration = Duration::from_secs(1);

pub(in crate::explorer) struct Worker {
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn new(mut maker: PictureMaker, wake: &Wake) -> Self {
        let mailbox = Arc::new(Mailbox::new(wake));
        let theirs = Arc::clone(&mailbox);
        let thread = background::spawn(move || {
            while let Some((request, control)) = theirs.next_request() {
                let outcome = maker.draw(&request, &theirs, &control);
                theirs.finish(outcome, maker.take_warnings());
            }
        });
        Self {
            mailbox,
            thread: Some(thread),
        }
    }

    /// States what is wanted now, and cancels stale work. Call it again within [`GRACE`] for as
    /// long as the worker is behind.
    pub fn ask(&self, request: Request, focus: [f64; 2]) {
        let mut contents = self.mailbox.contents();
        contents.focus = focus;
        if let Some((taken, began)) = &contents.taken
            && contents.is_busy
            && **taken != request
            && began.elapsed() > grace(taken, &request, contents.control.progress().reuse)
        {
            contents.control.cancel();
        }
        if contents.newest.as_deref() != Some(&request) {
            contents.newest = Some(Arc::new(request));
            self.mailbox.notify();
        }
    }

    pub fn picture(&self) -> Option<Arc<Picture>> {
        self.mailbox.contents().picture.clone()
    }

    /// Whether it has yet to take up the newest request.
    pub fn is_behind(&self) -> bool {
        self.mailbox.contents().has_news()
    }

    /// `None` when there is nothing left to do.
    pub fn progress(&self) -> Option<Progress> {
        let contents = self.mailbox.contents();
        (contents.is_busy || contents.has_news()).then(|| contents.control.progress())
    }

    /// Warnings and errors for the user.
    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.mailbox.contents().messages)
    }
}

/// How long work on an `old` request may go on, when its present stage has this `reuse`.
fn grace(old: &Request, new: &Request, reuse: Reuse) -> Duration {
    let is_near = || {
        new.shares_formula_with(old)
            && new.scene.iterations == old.scene.iterations
            && Mapping::between(&new.scene.viewport(), &old.scene.viewport()).is_some()
    };
    match reuse {
        Reuse::Long if is_near() => Duration::MAX,
        Reuse::Briefly if is_near() => REUSABLE_GRACE,
        _ => GRACE,
    }
}

impl Drop for Worker {
    /// Waits, because a graphics driver may crash if the process ends while it is in use.
    fn drop(&mut self) {
        let mut contents = self.mailbox.contents();
        contents.is_closed = true;
        contents.control.cancel();
        drop(contents);
        self.mailbox.notify();
        drop(self.thread.take().map(JoinHandle::join));
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::{Image, Quality},
        *,
    };
    use crate::{
        control::Control,
        explorer::model::{Motion, Navigator},
        render::{Device, Renderer},
        scene::Scene,
    };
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
                worker: Worker::new(PictureMaker::default(), &wake),
                woken,
            }
        }

        fn finish(&self, scene: &Scene, device: &Device) -> Arc<Picture> {
            loop {
                let request = Request {
                    scene: scene.clone(),
                    device: device.clone(),
                    screen: None,
                    is_for_comparing: false,
                };
                self.worker.ask(request, [0.0; 2]);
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
    fn endless_work_gives_way_to_a_new_request() {
        let window = Window::new();
        let quick = Scene::new().with("size", "64x48").unwrap();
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
            Request {
                scene: endless,
                device: Device::Cpu,
                screen: None,
                is_for_comparing: false,
            },
            [0.0; 2],
        );
        while window.worker.is_behind() {
            std::thread::yield_now();
        }
        assert_eq!(window.finish(&quick, &Device::Cpu).request.scene, quick);
    }
}
