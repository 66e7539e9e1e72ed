//! Joins GIF films without decoding their frames. ffmpeg cannot: it would drop the later ones' palettes.

use super::{Output, Piece};
use crate::{control::Control, error::Result, scene::Size};
use gif::{DecodeOptions, Encoder, MemoryLimit, Repeat};
use std::io::{BufReader, BufWriter, Write};

/// Each piece's last part is a GIF.
pub(super) fn join(
    pieces: &[(Piece, u32)],
    size: Size,
    fps: f64,
    output: &mut Output,
    control: &Control,
) -> Result<()> {
    let file = output
        .file()
        .try_clone()
        .map_err(|cause| output.failure(cause))?;
    let failure = |cause| output.failure(cause);
    let mut encoder = Encoder::new(
        BufWriter::new(file),
        size.width as u16,
        size.height as u16,
        &[],
    )
    .map_err(failure)?;
    encoder.set_repeat(Repeat::Infinite).map_err(failure)?;
    // Delays are whole hundredths of a second, and their roundings must not add up.
    let start_of = |frame: u32| (f64::from(frame) * 100.0 / fps).round();
    let mut number = 0;
    for (piece, _) in pieces {
        control.check()?;
        let mut options = DecodeOptions::new();
        options.skip_frame_decoding(true);
        options.set_memory_limit(MemoryLimit::Unlimited);
        let decoder = options
            .read_info(BufReader::new(piece.reader(piece.last_part())?))
            .map_err(|_| piece.damage())?;
        let shared_palette = decoder.global_palette().map(<[u8]>::to_vec);
        for frame in decoder {
            let mut frame = frame.map_err(|_| piece.damage())?;
            frame.palette = frame.palette.or_else(|| shared_palette.clone());
            frame.delay = (start_of(number + 1) - start_of(number)) as u16;
            encoder
                .write_lzw_pre_encoded_frame(&frame)
                .map_err(failure)?;
            number += 1;
        }
    }
    encoder
        .into_inner()
        .map_err(failure)?
        .flush()
        .map_err(|cause| output.failure(cause))
}
