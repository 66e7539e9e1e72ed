//! Renders a scene in memory, and to a file.

use mandelscope::{Control, Device, Error, Renderer, Scene};

fn main() -> Result<(), Error> {
    let scene = Scene::new()
        .with("center", "0,1")?
        .with("zoom", "1e100")?
        .with("size", "640x360")?;
    let renderer = Renderer::new(Device::Auto)?;
    let image = renderer.image(&scene, &Control::new())?;
    println!(
        "{}×{} pixels; the first is {:?}",
        image.width(),
        image.height(),
        &image.rgb()[..3]
    );
    renderer.save(&scene, "dendrite.png", &Control::new())
}
