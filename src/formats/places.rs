//! The famous places and ready scenes: the files of `examples/scenes`, built in.

macro_rules! places {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../examples/scenes/", $name, ".toml")))),*]
    };
}

/// Each place's name and scene file.
pub(crate) const PLACES: &[(&str, &str)] = places![
    "seahorse-valley",
    "elephant-valley",
    "triple-spiral",
    "double-spiral",
    "deep-minibrot",
    "dendrite",
    "rabbit",
    "burning-ship",
    "deep-ship",
    "cubic-spirals",
    "retro-text",
    "retro-hires",
    "retro-multicolor",
    "retro-bands",
];
