//! Puts an image on the canvas, whether it is in memory or on the window's GPU.

use super::pointer::Canvas;
use crate::{
    explorer::picture::{Image, Layer},
    gpu::Gpu,
};
use egui::{
    Color32, ColorImage, Context, Id, Mesh, Painter, Pos2, Rect, TextureHandle, TextureId,
    TextureOptions, Vec2, epaint::Vertex,
};
use std::sync::Arc;

/// The textures of a frame's pictures, which are drawn beneath everything else.
#[derive(Clone, Default)]
pub(in crate::explorer) struct Pictures {
    pub ids: Vec<TextureId>,
    /// Those that are on a GPU already. `TextureId::User` gives a place in this list.
    pub resident: Vec<(Arc<Gpu>, wgpu::Texture)>,
}

/// Those of the frame that has just been laid out.
pub(in crate::explorer) fn take_pictures(context: &Context) -> Pictures {
    context
        .data_mut(|data| data.remove_temp(Id::NULL))
        .unwrap_or_default()
}

/// Each `slot` keeps one texture, which is uploaded only when its image is new.
pub(super) fn upload(context: &Context, slot: &str, image: &Arc<ColorImage>) -> TextureId {
    let id = Id::unique(("image", slot));
    let texture = match context.data(|data| data.get_temp::<(Arc<ColorImage>, TextureHandle)>(id)) {
        Some((shown, texture)) if Arc::ptr_eq(&shown, image) => texture,
        Some((shown, mut texture)) if shown.resolution() == image.resolution() => {
            texture.set_partial([0, 0], Arc::clone(image), TextureOptions::LINEAR);
            texture
        }
        _ => context.load_texture(slot, Arc::clone(image), TextureOptions::LINEAR),
    };
    context.data_mut(|data| _ = data.insert_temp(id, (Arc::clone(image), texture.clone())));
    texture.id()
}

fn texture_of(context: &Context, slot: &str, image: &Image) -> TextureId {
    let mut pictures = take_pictures(context);
    let id = match image {
        Image::Memory(image) => upload(context, slot, image),
        Image::Gpu(gpu, texture) => {
            pictures.resident.push((Arc::clone(gpu), texture.clone()));
            TextureId::User(pictures.resident.len() as u64 - 1)
        }
    };
    pictures.ids.push(id);
    context.data_mut(|data| _ = data.insert_temp(Id::NULL, pictures));
    id
}

/// Fills `rect` with an image.
pub(super) fn image(painter: &Painter, slot: &str, image: &Image, rect: Rect) {
    dimmed_image(painter, slot, image, rect, u8::MAX);
}

/// A software adapter does this much faster than it lays a dark sheet over the image.
pub(super) fn dimmed_image(
    painter: &Painter,
    slot: &str,
    image: &Image,
    rect: Rect,
    brightness: u8,
) {
    quad(painter, slot, image, brightness, |[x, y]| {
        rect.min + rect.size() * Vec2::new(x as f32, y as f32)
    });
}

/// Draws a picture where it belongs in the view that fills the canvas.
pub(super) fn layer(painter: &Painter, slot: &str, layer: &Layer<'_>, canvas: Canvas) {
    let [width, height] = layer.picture.viewport.size.to_f64();
    quad(painter, slot, &layer.picture.image, u8::MAX, |[x, y]| {
        let [right, down] = layer.placing.apply([x * width, y * height]);
        canvas.rect.min + Vec2::new(right as f32, down as f32) / canvas.scale
    });
}

/// `place` says where a corner of the image goes, which is given in shares of its sides.
fn quad(
    painter: &Painter,
    slot: &str,
    image: &Image,
    brightness: u8,
    place: impl Fn([f64; 2]) -> Pos2,
) {
    let mut mesh = Mesh::with_texture(texture_of(painter.ctx(), slot, image));
    for [x, y] in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
        mesh.vertices.push(Vertex {
            pos: place([x, y]),
            uv: Pos2::new(x as f32, y as f32),
            color: Color32::from_gray(brightness),
        });
    }
    mesh.indices = vec![0, 1, 2, 2, 1, 3];
    painter.add(mesh);
}
