//! Video files, through the ffmpeg program. It is started directly, with no shell.

use super::{Output, Piece, extension, gif};
use crate::{
    control::Control,
    error::{Error, Result, bad_input},
    scene::Size,
};
use std::{
    ffi::OsString,
    fmt::Write as _,
    fs::File,
    io::{Read, Seek, Write},
    path::Path,
    process::{Child, Command, Stdio},
};

const HOW_TO_INSTALL: &str = "install it (apt install ffmpeg, brew install ffmpeg, winget install ffmpeg), \
                              or write frames with -o frames/%05d.png";
/// What browsers and phones expect, tagged so that they need not guess.
const TAGGED_YUV: &str = "-vf scale=out_color_matrix=bt709:out_range=tv:flags=accurate_rnd+full_chroma_int,format=yuv420p,\
                          setparams=color_primaries=bt709:color_trc=iec61966-2-1 \
                          -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Mp4,
    Webm,
    Gif,
}

impl Container {
    /// A GIF's delays are whole hundredths of a second.
    pub fn usual_fps(self) -> f64 {
        if self == Self::Gif { 25.0 } else { 60.0 }
    }

    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "mp4" => Some(Self::Mp4),
            "webm" => Some(Self::Webm),
            "gif" => Some(Self::Gif),
            _ => None,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::Webm => "webm",
            Self::Gif => "gif",
        }
    }

    fn codec_arguments(self) -> String {
        match self {
            Self::Mp4 => format!("{TAGGED_YUV} -c:v libx264 -preset fast -crf 19 -profile:v high"),
            Self::Webm => format!("{TAGGED_YUV} -c:v libvpx-vp9 -crf 26 -b:v 0 -deadline good -cpu-used 5 -row-mt 1"),
            // A palette for each frame: one for the whole film would keep every frame in memory.
            Self::Gif => "-vf split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=bayer".into(),
        }
    }

    fn file_arguments(self) -> &'static str {
        match self {
            Self::Mp4 => "-movflags +faststart -f mp4",
            Self::Webm => "-f webm",
            Self::Gif => "-f gif",
        }
    }

    fn check(self, size: Size, fps: f64) -> Result<()> {
        if size.width.max(size.height) > 16_384 {
            Err(bad_input!(
                "size: a video holds at most 16384 pixels a side; write frames with -o frames/%05d.png"
            ))
        } else if self == Self::Gif && fps > 50.0 {
            Err(bad_input!(
                "fps: browsers slow down a GIF of more than 50 frames a second; lower it, or use .mp4"
            ))
        } else if self != Self::Gif && (size.width | size.height) % 2 == 1 {
            Err(bad_input!(
                "size: players need an even width and height, not {size}"
            ))
        } else {
            Ok(())
        }
    }
}

/// All that a video file is, but for its frames.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Encoding {
    pub container: Container,
    pub size: Size,
    pub fps: f64,
    /// The fewest frames of any of the stretches that will be joined; `None` for a whole film.
    pub shortest_stretch: Option<u32>,
}

impl Encoding {
    /// Encodes one frame and throws it away, to find any fault before the long work.
    pub fn try_out(self, path: &Path) -> Result<()> {
        let mut encoder = self.start(path)?;
        encoder.write(&vec![0; 3 * self.size.area() as usize])?;
        encoder.finish().map(drop)
    }

    pub fn start(self, path: &Path) -> Result<Encoder> {
        let Self {
            container,
            size,
            fps,
            ..
        } = self;
        container.check(size, fps)?;
        // x264 holds frames back to reorder them. It holds fewer in a very short stretch, whose times would
        // then not follow on from the one before.
        let is_too_short =
            container == Container::Mp4 && self.shortest_stretch.is_some_and(|frames| frames < 6);
        let arguments = format!(
            "-f rawvideo -pix_fmt rgb24 -s {size} -r {fps} -i pipe:0 {} {} {}",
            container.codec_arguments(),
            if is_too_short { "-bf 0" } else { "" },
            container.file_arguments()
        );
        Encoder::start(Output::create(path)?, &arguments, Path::new("."))
    }

    /// Joins stretches without encoding them again. Each is the last part of a piece in `folder`, and comes
    /// with its number of frames.
    pub fn join(
        self,
        folder: &Path,
        pieces: &[(Piece, u32)],
        path: &Path,
        control: &Control,
    ) -> Result<Output> {
        let mut output = Output::create(path)?;
        if self.container == Container::Gif {
            return gif::join(pieces, self.size, self.fps, &mut output, control).map(|()| output);
        }
        // ffmpeg runs in the folder, so that the list holds only names that we chose.
        let mut list = String::new();
        let microseconds = |frames: u32| (f64::from(frames) * 1e6 / self.fps).round();
        let mut before = 0;
        for (piece, frames) in pieces {
            let std::ops::Range { start, end } = piece.place(piece.last_part())?;
            let name = piece.path().file_name().unwrap_or_default().display();
            let duration = microseconds(before + frames) - microseconds(before);
            let _ = writeln!(
                list,
                "file 'subfile,,start,{start},end,{end},,:file:{name}'\nduration {duration}us"
            );
            before += frames;
        }
        let arguments = format!(
            "-protocol_whitelist file,subfile,pipe -f concat -safe 0 -i pipe:0 -c copy {}",
            self.container.file_arguments()
        );
        let mut encoder = Encoder::start(output, &arguments, folder)?;
        let joined = encoder
            .write(list.as_bytes())
            .and_then(|()| encoder.finish());
        control.check().and(joined)
    }
}

/// A running ffmpeg that reads from us.
pub(crate) struct Encoder {
    process: Process,
    complaints: File,
    output: Output,
}

/// Ends with its owner, so that a cancelled job leaves nothing running.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Encoder {
    fn start(output: Output, arguments: &str, folder: &Path) -> Result<Self> {
        let complaints =
            tempfile::tempfile_in(output.folder()).map_err(|cause| output.failure(cause))?;
        // The prefix stops ffmpeg from reading a path as an option or a protocol.
        let mut target = OsString::from("file:");
        target
            .push(std::path::absolute(output.draft_path()).map_err(|cause| output.failure(cause))?);
        let child = complaints.try_clone().and_then(|log| {
            Command::new("ffmpeg")
                .current_dir(folder)
                .args(["-hide_banner", "-loglevel", "error", "-y"])
                .args(arguments.split_whitespace())
                .arg(target)
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(log)
                .spawn()
        });
        let child = child.map_err(|cause| {
            Error::System(format!("cannot start ffmpeg: {cause}; {HOW_TO_INSTALL}"))
        })?;
        Ok(Self {
            process: Process(child),
            complaints,
            output,
        })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let is_taken = self
            .process
            .0
            .stdin
            .as_mut()
            .is_some_and(|pipe| pipe.write_all(bytes).is_ok());
        if is_taken {
            Ok(())
        } else {
            Err(self.failure())
        }
    }

    /// The finished file, which only needs to be committed.
    pub fn finish(mut self) -> Result<Output> {
        let has_succeeded = self.process.0.wait().is_ok_and(|status| status.success());
        // ffmpeg can report a failed write and still exit with success.
        let is_clean = self.complaints.metadata().is_ok_and(|log| log.len() == 0);
        let has_content = self
            .output
            .draft_path()
            .metadata()
            .is_ok_and(|file| file.len() > 0);
        if has_succeeded && is_clean && has_content {
            Ok(self.output)
        } else {
            Err(self.failure())
        }
    }

    fn failure(&mut self) -> Error {
        let status = self
            .process
            .0
            .wait()
            .map_or_else(|cause| cause.to_string(), |status| status.to_string());
        let mut said = Vec::new();
        let _ = self
            .complaints
            .rewind()
            .and_then(|()| (&self.complaints).take(1000).read_to_end(&mut said));
        let said = String::from_utf8_lossy(&said).trim().replace('\n', "; ");
        self.output.failure(format_args!(
            "ffmpeg failed ({status}): {said}. If it lacks an encoder, {HOW_TO_INSTALL}"
        ))
    }
}
