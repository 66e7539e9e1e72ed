//! The same scenes in other programs, each started as its manual says. Runs take turns, and the
//! best time counts.

use crate::workshop::{Outcome, PROGRAM, Workshop, scenes};
use mandelscope::Scene;
use std::{collections::HashMap, fs, path::PathBuf};

/// Programs are run at least twice, and then until they have had this many seconds.
const PATIENCE: f64 = 3.0;

#[derive(clap::Args)]
pub struct Peers {
    #[arg(long, value_name = "PATH")]
    xaos: Option<PathBuf>,
    #[arg(long, value_name = "PATH")]
    fractalnow: Option<PathBuf>,
    #[arg(long, value_name = "PATH")]
    mandel_simd: Option<PathBuf>,
    #[arg(long, value_name = "PATH")]
    rust_fractal: Option<PathBuf>,
    #[arg(long, value_name = "PATH")]
    fraktaler: Option<PathBuf>,
    /// Time our shaders too
    #[arg(long)]
    gpu: bool,
    /// More scenes, which are rendered at 640x360
    files: Vec<PathBuf>,
}

struct Contestant {
    name: &'static str,
    program: PathBuf,
    line: String,
    /// A file, or a folder that gets one file.
    output: &'static str,
}

impl Peers {
    pub fn run(&self) -> Outcome<()> {
        for (name, scene) in scenes(&self.files)? {
            let workshop = Workshop::new()?;
            let contestants = self.contestants(&scene, &workshop)?;
            let mut times = vec![Vec::<f64>::new(); contestants.len()];
            for round in 0..30 {
                for (contestant, times) in contestants.iter().zip(&mut times) {
                    if round < 2 || times.iter().sum::<f64>() < PATIENCE {
                        times.push(workshop.time(&contestant.program, &contestant.line)?);
                        check_picture(&workshop, contestant.output, &scene)
                            .map_err(|why| format!("{}: {why}", contestant.name))?;
                    }
                }
            }
            let best: Vec<f64> = times
                .iter()
                .map(|times| times.iter().copied().fold(f64::MAX, f64::min))
                .collect();
            for (contestant, seconds) in contestants.iter().zip(&best) {
                println!(
                    "{name:<10} {:<18} {seconds:>8.3} s {:>8.2}× ours",
                    contestant.name,
                    seconds / best[0]
                );
            }
        }
        Ok(())
    }

    /// Ours comes first. The others enter where their arithmetic reaches.
    fn contestants(&self, scene: &Scene, workshop: &Workshop) -> Outcome<Vec<Contestant>> {
        let [center, size, zoom, limit] =
            ["center", "size", "zoom", "iterations"].map(|key| scene.get(key).unwrap_or_default());
        let (re, im) = center.split_once(',').ok_or("center")?;
        let (width, height) = size.split_once('x').ok_or("size")?;
        let threads = rayon::current_num_threads();
        let depth = zoom.parse::<f64>()?;
        let x = re.parse::<f64>()?;
        let y = im.parse::<f64>()?;
        let tall = 4.0 / depth;
        let wide = tall * width.parse::<f64>()? / height.parse::<f64>()?;
        workshop.write("ours.toml", &scene.to_toml())?;
        workshop.write(
            "in.xpf",
            &format!("(initstate)\n(defaultpalette 0)\n(formula 'mandel)\n(maxiter {limit})\n(view {re} {im} {wide:e} {tall:e})\n"),
        )?;
        let colors = "0x0\niterationcount\nsmooth\nidentity\n0.025 0\n0 0xff 0.5 0xffff00 1 0xff";
        workshop.write(
            "in.config",
            &format!("c075\nmandelbrot\n{re} {im} {wide:e} {tall:e}\n4 {limit}\n1\n{colors}\n"),
        )?;
        let power_zoom = if zoom.contains('e') {
            zoom.to_uppercase()
        } else {
            format!("{zoom}E0")
        };
        workshop.write(
            "place.toml",
            &format!(
                "real = \"{re}\"\nimag = \"{im}\"\nzoom = \"{power_zoom}\"\niterations = {limit}\n"
            ),
        )?;
        let approximation = "approximation_order = 16\nprobe_sampling = 15\ndata_storage_interval = 100\n\
                             valid_iteration_probe_multiplier = 0.01\nauto_adjust_iterations = false";
        workshop.write(
            "options.toml",
            &format!("image_width = {width}\nimage_height = {height}\nexport = \"png\"\n{approximation}\n"),
        )?;
        fs::create_dir(workshop.path("output"))?;
        let limits = [
            "iterations",
            "maximum_reference_iterations",
            "maximum_perturb_iterations",
            "maximum_bla_steps",
        ];
        let limits = limits
            .map(|key| format!("bailout.{key} = {limit}\n"))
            .concat();
        workshop.write(
            "in.f3.toml",
            &format!(
                "location.real = \"{re}\"\nlocation.imag = \"{im}\"\nlocation.zoom = \"{zoom}\"\n{limits}image.width = {width}\n\
                 image.height = {height}\nimage.subframes = 1\nrender.filename = \"f3\"\nrender.save_exr = true\n\
                 render.exr_channels = [\"N0\", \"NF\"]\n"
            ),
        )?;
        let edges = format!(
            "-x {}:{} -y {}:{}",
            x - wide / 2.0,
            x + wide / 2.0,
            y - tall / 2.0,
            y + tall / 2.0
        );
        let ours = Some(PathBuf::from(PROGRAM));
        let entries = [
            (
                "mandelscope",
                &ours,
                true,
                "render ours.toml -o ours.png".into(),
                "ours.png",
            ),
            (
                "mandelscope, GPU",
                &ours,
                self.gpu,
                "render ours.toml --device gpu -o ours.png".into(),
                "ours.png",
            ),
            (
                "XaoS",
                &self.xaos,
                depth < 1e14,
                format!("-threads {threads} -render in.xpf -size {size} -basename output/x"),
                "output",
            ),
            (
                "FractalNow",
                &self.fractalnow,
                depth < 1e13,
                format!(
                    "-j {threads} -l double -i 1 -c in.config -x {width} -y {height} -o now.ppm"
                ),
                "now.ppm",
            ),
            (
                "mandel-simd",
                &self.mandel_simd,
                depth < 1e4,
                format!("-w {width} -h {height} -k {limit} {edges}"),
                "stdout",
            ),
            (
                "rust-fractal",
                &self.rust_fractal,
                true,
                "-o options.toml place.toml".into(),
                "output",
            ),
            (
                "Fraktaler 3",
                &self.fraktaler,
                true,
                "-b -P in.f3.toml".into(),
                "f3.exr",
            ),
        ];
        let entered = entries.into_iter().filter(|entry| entry.2);
        Ok(entered
            .filter_map(|(name, program, _, line, output)| {
                Some(Contestant {
                    name,
                    program: program.clone()?,
                    line,
                    output,
                })
            })
            .collect())
    }
}

/// A blank frame is fast. This takes the picture away, so that no later run can pass on it.
fn check_picture(workshop: &Workshop, output: &str, scene: &Scene) -> Outcome<()> {
    let mut path = workshop.path(output);
    if path.is_dir() {
        path = path
            .read_dir()?
            .next()
            .ok_or("it wrote no picture")??
            .path();
    }
    let (size, values): (String, Vec<u32>) = if output == "f3.exr" {
        let layer = exr::prelude::read_first_flat_layer_from_file(&path)?.layer_data;
        let counts = layer
            .channel_data
            .list
            .iter()
            .find(|channel| channel.name == *"N" || channel.name == *"N0")
            .ok_or("no counts")?;
        (
            format!("{}x{}", layer.size.0, layer.size.1),
            counts
                .sample_data
                .values()
                .map(exr::prelude::Sample::to_u32)
                .collect(),
        )
    } else {
        let picture = workshop.picture(&path.to_string_lossy())?;
        let values = picture
            .pixels()
            .map(|pixel| u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0]));
        (
            format!("{}x{}", picture.width(), picture.height()),
            values.collect(),
        )
    };
    fs::remove_file(path)?;
    let mut tally = HashMap::<u32, usize>::new();
    values
        .iter()
        .for_each(|&value| *tally.entry(value).or_default() += 1);
    let is_real = tally.len() >= 32 && tally.values().all(|&count| count < values.len() * 9 / 10);
    if is_real && Some(&size) == scene.get("size").as_ref() {
        Ok(())
    } else {
        Err(format!(
            "its picture is not real: {size}, with {} values",
            tally.len()
        )
        .into())
    }
}
