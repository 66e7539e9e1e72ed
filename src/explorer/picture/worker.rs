//! The window's handle on a thread that draws for it.

use super::{Mapping, Picture, PictureMaker, Request, mailbox::Mailbox};
use crate::{
    control::{Progress, Reuse},
    error::Error,
    explorer::background::{self, Wake},
};
use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    thread::JoinHandle,
    time::Duration,
};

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
                let drawn =
                    catch_unwind(AssertUnwindSafe(|| maker.draw(&request, &theirs, &control)));
                let outcome = drawn.unwrap_or_else(|_| {
                    // What it had kept may be half changed.
                    maker = PictureMaker::default();
                    Err(Error::System(
                        "drawing this view failed, by a fault in mandelscope".into(),
                    ))
                });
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
        let reuse = if contents.is_finishing {
            Reuse::Never
        } else {
            contents.control.progress().reuse
        };
        if let Some((taken, began)) = &contents.taken
            && contents.is_busy
            && **taken != request
            && began.elapsed() > grace(taken, &request, reuse)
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

        fn ask(&self, scene: &Scene, device: &Device) {
            let request = Request {
                scene: scene.clone(),
                device: device.clone(),
                screen: None,
                is_for_comparing: false,
            };
            self.worker.ask(request, [0.0; 2]);
        }

        fn finish(&self, scene: &Scene, device: &Device) -> Arc<Picture> {
            loop {
                self.ask(scene, device);
                if self.worker.progress().is_none() {
                    assert_eq!(self.worker.take_messages(), [""; 0]);
                    return self.worker.picture().unwrap();
                }
                let _ = self.woken.recv_timeout(GRACE);
            }
        }
    }

    fn bytes_of(picture: &Picture) -> Vec<u8> {
        let Image::Memory(image) = &picture.image else {
            panic!()
        };
        image
            .as_raw()
            .chunks(4)
            .flat_map(|pixel| pixel[..3].to_vec())
            .collect()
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
            assert_eq!(picture.quality, Quality::Finished);
            assert!(bytes_of(&picture) == exported.rgb(), "{key}");
        }
    }

    #[test]
    fn the_way_to_a_view_leaves_no_mark_on_its_finished_picture() {
        let view = format!("center {} size 64x40", crate::testing::SEAHORSE);
        let ways = [
            ["zoom 1e18 samples auto", "zoom 1e11 samples auto"],
            ["zoom 1e18", "zoom 2e17"],
            [
                "zoom 9 slope 1 iterations 2000",
                "zoom 9 slope 1 iterations 25",
            ],
            [
                "zoom 9 interior period iterations 25",
                "zoom 9 interior period iterations 2000",
            ],
        ];
        for way in ways {
            let window = Window::new();
            let [first, last] =
                way.map(|settings| crate::testing::scene(&format!("{view} {settings}")));
            window.finish(&first, &Device::Cpu);
            let shown = bytes_of(&window.finish(&last, &Device::Cpu));
            assert!(
                shown == crate::testing::pixels(&crate::testing::cpu(), &last),
                "{way:?}"
            );
        }
    }

    #[test]
    fn a_panic_is_reported_and_the_next_view_is_drawn() {
        let window = Window::new();
        let sound = crate::testing::scene("size 16x12");
        // No scene that a user can make has no width.
        let broken = Scene {
            size: crate::scene::Size::new(0, 12),
            ..sound.clone()
        };
        window.ask(&broken, &Device::Cpu);
        let thread = window.worker.thread.as_ref().unwrap();
        while window.worker.progress().is_some() {
            assert!(!thread.is_finished(), "the panic ended the worker");
            let _ = window.woken.recv_timeout(GRACE);
        }
        assert!(
            window
                .worker
                .take_messages()
                .concat()
                .contains("a fault in mandelscope")
        );
        assert_eq!(window.finish(&sound, &Device::Cpu).request.scene, sound);
    }

    #[test]
    fn the_cpu_draws_what_the_windows_gpu_refuses() {
        let mut gpu = crate::testing::sabotaged_gpu("fn fixed_step(", "fn does not compile(");
        gpu.adapter.info.device_type = wgpu::DeviceType::DiscreteGpu;
        let request = Request {
            scene: crate::testing::scene("size 32x24 precision q12 samples 2"),
            device: Device::Auto,
            screen: Some(Arc::new(gpu)),
            is_for_comparing: false,
        };
        let window = Window::new();
        window.worker.ask(request.clone(), [0.0; 2]);
        while window.worker.progress().is_some() {
            let _ = window.woken.recv_timeout(GRACE);
            window.worker.ask(request.clone(), [0.0; 2]);
        }
        assert_eq!(window.worker.picture().unwrap().quality, Quality::Finished);
        assert!(
            window
                .worker
                .take_messages()
                .concat()
                .contains("cannot compile")
        );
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
        window.ask(&endless, &Device::Cpu);
        while window.worker.is_behind() {
            std::thread::yield_now();
        }
        assert_eq!(window.finish(&quick, &Device::Cpu).request.scene, quick);
    }
}
