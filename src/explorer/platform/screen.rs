//! The surface, and the device that draws on it.

use super::backdrop::Backdrop;
use crate::{
    error::{Error, Result},
    explorer::widgets::{BACKGROUND, Pictures},
    gpu::{self, Adapter, Gpu},
};
use egui::{ClippedPrimitive, TextureId, TexturesDelta};
use std::{fmt::Display, sync::Arc};
use wgpu::{Backends, CurrentSurfaceTexture, TextureFormat};
use winit::{event_loop::OwnedDisplayHandle, window::Window};

pub(super) struct Screen {
    pub gpu: Arc<Gpu>,
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    is_configured: bool,
    painter: egui_wgpu::Renderer,
    /// `None` where the format needs egui to convert the colours.
    backdrop: Option<Backdrop>,
    /// Those of this frame.
    pictures: Pictures,
    /// Frames do not wait for the display, and last until the device has drawn them.
    is_timed: bool,
}

impl Screen {
    /// Opens the best adapter that can draw in the window, and is not among those `given_up`.
    pub fn open(
        window: &Arc<Window>,
        display: &OwnedDisplayHandle,
        given_up: &[(wgpu::AdapterInfo, Error)],
        is_timed: bool,
    ) -> Result<Self> {
        let mut causes = Vec::new();
        // OpenGL is slow to load, so it is only asked when nothing else works.
        for backends in [Backends::PRIMARY, Backends::SECONDARY] {
            let descriptor =
                wgpu::InstanceDescriptor::new_with_display_handle(Box::new(display.clone()));
            let instance = gpu::instance(descriptor, backends);
            for adapter in gpu::ranked(&instance) {
                if let Some((_, cause)) = given_up.iter().find(|(info, _)| *info == adapter.info) {
                    causes.push(cause.to_string());
                    continue;
                }
                match Self::open_on(&instance, adapter, window, is_timed) {
                    Ok(screen) => return Ok(screen),
                    Err(cause) => causes.push(cause.to_string()),
                }
            }
        }
        if causes.is_empty() {
            causes.push("no adapter was found".into());
        }
        Err(Error::Device(format!(
            "cannot draw in a window: {}; install a graphics driver (mesa-vulkan-drivers has a software one), \
             or use `mandelscope render`",
            causes.join("; ")
        )))
    }

    fn open_on(
        instance: &wgpu::Instance,
        adapter: Adapter,
        window: &Arc<Window>,
        is_timed: bool,
    ) -> Result<Self> {
        let unusable = |cause: &dyn Display| Error::Device(format!("{adapter}: {cause}"));
        let surface = instance
            .create_surface(Arc::clone(window))
            .map_err(|cause| unusable(&cause))?;
        if !adapter.handle.is_surface_supported(&surface) {
            return Err(unusable(&"it cannot draw on this display"));
        }
        let limits = wgpu::Limits::default().using_resolution(adapter.handle.limits());
        let gpu = Gpu::with_limits(adapter.clone(), &limits)?.for_window();
        let mut config = surface
            .get_default_config(&adapter.handle, 1, 1)
            .ok_or_else(|| unusable(&"no format fits"))?;
        // Pictures are sRGB already, and a plain format shows their bytes unchanged.
        let is_plain = |format: &TextureFormat| {
            matches!(
                format,
                TextureFormat::Bgra8Unorm | TextureFormat::Rgba8Unorm
            )
        };
        let capabilities = surface.get_capabilities(&adapter.handle);
        config.format = capabilities
            .formats
            .into_iter()
            .find(is_plain)
            .unwrap_or(config.format);
        config.present_mode = if is_timed {
            wgpu::PresentMode::AutoNoVsync
        } else if capabilities
            .present_modes
            .contains(&wgpu::PresentMode::Mailbox)
        {
            // It never waits, and so never holds up the kernels. The window keeps its own pace.
            wgpu::PresentMode::Mailbox
        } else {
            wgpu::PresentMode::AutoVsync
        };
        config.desired_maximum_frame_latency = 1;
        let options = egui_wgpu::RendererOptions {
            dithering: false,
            ..Default::default()
        };
        let (painter, backdrop) = gpu.guarded(|| {
            let painter = egui_wgpu::Renderer::new(&gpu.device, config.format, options);
            let backdrop =
                (!config.format.is_srgb()).then(|| Backdrop::new(&gpu.device, config.format));
            Ok((painter, backdrop))
        })?;
        Ok(Self {
            gpu: Arc::new(gpu),
            window: Arc::clone(window),
            surface,
            config,
            is_configured: false,
            painter,
            backdrop,
            pictures: Pictures::default(),
            is_timed,
        })
    }

    /// The GPU, if kernels can run on it beside the frames. OpenGL's one context would stall them.
    pub fn shared_gpu(&self) -> Option<Arc<Gpu>> {
        let adapter = &self.gpu.adapter;
        (adapter.computes() && adapter.info.backend != wgpu::Backend::Gl && self.backdrop.is_some())
            .then(|| Arc::clone(&self.gpu))
    }

    pub fn longest_side(&self) -> u32 {
        self.gpu.device.limits().max_texture_dimension_2d
    }

    /// Shows a frame, and says whether it should be tried again. After an error, open a new screen.
    pub fn show(
        &mut self,
        shapes: Vec<ClippedPrimitive>,
        textures: &TexturesDelta,
        pictures: Pictures,
        scale: f32,
    ) -> Result<bool> {
        self.pictures = pictures;
        // Losses come to light when the device is polled.
        drop(self.gpu.device.poll(wgpu::PollType::Poll));
        Arc::clone(&self.gpu).guarded(|| self.draw(shapes, textures, scale))
    }

    fn draw(
        &mut self,
        shapes: Vec<ClippedPrimitive>,
        textures: &TexturesDelta,
        scale: f32,
    ) -> Result<bool> {
        for (id, deltas) in &textures.set {
            deltas.iter().for_each(|delta| {
                self.painter
                    .update_texture(&self.gpu.device, &self.gpu.queue, *id, delta)
            });
        }
        let size = self.window.inner_size();
        let [width, height] =
            [size.width, size.height].map(|side| side.clamp(1, self.longest_side()));
        if !self.is_configured || [self.config.width, self.config.height] != [width, height] {
            self.config.width = width;
            self.config.height = height;
            self.is_configured = true;
            self.gpu
                .without_submissions(|| self.surface.configure(&self.gpu.device, &self.config));
        }
        let current = self.surface.get_current_texture();
        if !matches!(
            current,
            CurrentSurfaceTexture::Success(_) | CurrentSurfaceTexture::Suboptimal(_)
        ) {
            // Uploads wait in memory until the next submission, and a covered window may not paint for hours.
            self.gpu.submit_frame(Vec::new());
        }
        let tries_again = match current {
            CurrentSurfaceTexture::Success(frame) => {
                self.paint(frame, shapes, scale);
                false
            }
            CurrentSurfaceTexture::Suboptimal(frame) => {
                self.paint(frame, shapes, scale);
                self.is_configured = false;
                false
            }
            CurrentSurfaceTexture::Outdated => {
                self.is_configured = false;
                true
            }
            CurrentSurfaceTexture::Timeout => true,
            CurrentSurfaceTexture::Occluded => false,
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => {
                return Err(Error::Device("the surface was lost".into()));
            }
        };
        textures
            .free
            .iter()
            .for_each(|id| self.painter.free_texture(id));
        Ok(tries_again)
    }

    /// `None` for a picture on a device that has been given up.
    fn picture_texture(&self, id: TextureId) -> Option<&wgpu::Texture> {
        match id {
            TextureId::User(place) => {
                let (gpu, texture) = self.pictures.resident.get(place as usize)?;
                (*gpu == self.gpu).then_some(texture)
            }
            TextureId::Managed(_) => self.painter.texture(&id)?.texture.as_ref(),
        }
    }

    fn paint(
        &mut self,
        frame: wgpu::SurfaceTexture,
        shapes: Vec<ClippedPrimitive>,
        pixels_per_point: f32,
    ) {
        let screen = egui_wgpu::ScreenDescriptor {
            size_in_pixels: [self.config.width, self.config.height],
            pixels_per_point,
        };
        let (pictures, shapes): (Vec<_>, Vec<_>) = shapes.into_iter().partition(|shape| {
            self.backdrop.is_some()
                && Backdrop::texture_of(shape).is_some_and(|id| self.pictures.ids.contains(&id))
        });
        let [r, g, b, a] = if self.config.format.is_srgb() {
            egui::Rgba::from(BACKGROUND).to_array()
        } else {
            BACKGROUND.to_normalized_gamma_f32()
        }
        .map(f64::from);
        let mut encoder = self
            .gpu
            .device
            .create_command_encoder(&wgpu::CommandEncoderDescriptor {
                label: Some("frame"),
            });
        let mut commands = self.painter.update_buffers(
            &self.gpu.device,
            &self.gpu.queue,
            &mut encoder,
            &shapes,
            &screen,
        );
        let target = wgpu::RenderPassColorAttachment {
            view: &frame
                .texture
                .create_view(&wgpu::TextureViewDescriptor::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a }),
                store: wgpu::StoreOp::Store,
            },
        };
        let descriptor = wgpu::RenderPassDescriptor {
            label: Some("frame"),
            color_attachments: &[Some(target)],
            ..Default::default()
        };
        let mut pass = encoder.begin_render_pass(&descriptor).forget_lifetime();
        if let Some(backdrop) = &self.backdrop {
            for shape in &pictures {
                if let Some(texture) =
                    Backdrop::texture_of(shape).and_then(|id| self.picture_texture(id))
                {
                    backdrop.draw(&self.gpu.device, &mut pass, shape, texture, &screen);
                }
            }
        }
        self.painter.render(&mut pass, &shapes, &screen);
        drop(pass);
        commands.push(encoder.finish());
        self.gpu.submit_frame(commands);
        self.window.pre_present_notify();
        self.gpu.queue.present(frame);
        if self.is_timed {
            drop(self.gpu.device.poll(wgpu::PollType::wait_indefinitely()));
        }
    }
}
