//! The progressive picture: what is known of a view at once, then coarse to fine, and then antialiased
//! by the same painter that writes files.
//!
//! The window gives a [`Worker`] a [`Request`] in every frame, and takes its newest [`Picture`].

mod bands;
mod drawing;
mod findings;
mod flat;
mod layers;
mod mailbox;
mod maker;
mod mapping;
mod progress;
mod relief;
mod request;
mod sample_cache;
mod store;
mod worker;

pub(super) use layers::{Layer, Layers};
pub(super) use maker::PictureMaker;
pub(super) use mapping::Mapping;
pub(super) use request::{Picture, Quality, Request};
pub(super) use store::Image;
pub(super) use worker::{GRACE, Worker};
