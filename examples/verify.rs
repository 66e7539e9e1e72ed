//! Checks that the GPU computes what the CPU does.

use mandelscope::{Control, Device, Error, Renderer, Scene};

fn main() -> Result<(), Error> {
    let scene = Scene::new()
        .with("precision", "q12")?
        .with("size", "640x480")?;
    let comparison = Renderer::new(Device::Gpu)?.compare(&scene, &Control::new())?;
    println!(
        "{} of {} points mismatch",
        comparison.mismatches, comparison.points
    );
    comparison
        .first_mismatch
        .map_or(Ok(()), |first| Err(Error::Device(first)))
}
