//! Watches a long render from another thread, and cancels it after a second.

use mandelscope::{Control, Device, Error, Renderer, Scene};
use std::{thread, time::Duration};

fn main() -> Result<(), Error> {
    let scene = Scene::open("deep-minibrot")?.with("samples", "16")?;
    let control = Control::new();
    let watcher = control.clone();
    thread::spawn(move || {
        for _ in 0..5 {
            thread::sleep(Duration::from_millis(200));
            let progress = watcher.progress();
            println!("{}: {:.1}%", progress.stage, 100.0 * progress.fraction());
        }
        watcher.cancel();
    });
    match Renderer::new(Device::Auto)?.image(&scene, &control) {
        Ok(_) => println!("finished"),
        Err(Error::Cancelled) => println!("cancelled"),
        Err(error) => return Err(error),
    }
    Ok(())
}
