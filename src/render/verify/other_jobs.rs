//! The stages that no still goes through: a film's rings and frames, and the plotting of orbits.

use super::{Comparison, Faults, demanded_gpu, nudged_scenes, pictures};
use crate::{
    control::Control,
    error::Result,
    field::{Subjects, indices_where},
    render::{
        Arithmetic, Job, Renderer,
        density::Density,
        film::{Dive, FrameMaker, Schedule},
    },
    scene::Scene,
};

/// Compares the frames of a short zoom that ends on `scene`, by the rule for antialiased pictures.
pub(crate) fn compare_film(
    renderer: &Renderer,
    scene: &Scene,
    control: &Control,
) -> Result<Comparison> {
    demanded_gpu(renderer)?;
    let film_to = |scene: &Scene| {
        Dive {
            scene: scene.clone(),
            frames: 3,
            fps: 1.0,
            octaves: 1.0,
            spin: 40.0,
        }
        .film()
    };
    let job = Job::new(renderer, control);
    let film = film_to(scene)?;
    let schedule = Schedule::new(&job, &film)?.all_mapped(&film);
    let frames_on = |job: &Job<'_>, scene: &Scene| -> Result<Vec<u8>> {
        let film = film_to(scene)?;
        let mut maker = FrameMaker::new(job, &film, &schedule, 0..film.frames());
        let frames: Result<Vec<_>> = (0..film.frames())
            .map(|frame| maker.frame(frame, Vec::new()))
            .collect();
        Ok(frames?.concat())
    };
    let gpu = frames_on(&job, scene)?;
    let cpu = frames_on(&job.on_cpu(), scene)?;
    let nudged: Vec<Vec<u8>> = nudged_scenes(scene, schedule.deepest_arithmetic(&film).precision)
        .iter()
        .map(|scene| frames_on(&job.on_cpu(), scene))
        .collect::<Result<_>>()?;
    let mut faults = Faults::default();
    pictures::compare(&gpu, &cpu, nudged.iter().map(Vec::as_slice), &mut faults);

    let differs = |other: &[u8], pixel: usize| other[3 * pixel..][..3] != cpu[3 * pixel..][..3];
    let pixels = 0..cpu.len() / 3;
    let mut comparison = Comparison {
        points: pixels.len() as u64,
        differing: pixels.clone().filter(|&pixel| differs(&gpu, pixel)).count() as u64,
        unsteady: pixels
            .filter(|&pixel| nudged.iter().any(|rgb| differs(rgb, pixel)))
            .count() as u64,
        ..Comparison::default()
    };
    let width = scene.size.width;
    let area = scene.size.area() as u32;
    comparison.add_mismatches(faults.0.iter().map(|(pixel, fault)| {
        format!(
            "frame {}, pixel {},{}: {fault}",
            pixel / area,
            pixel % width,
            pixel % area / width
        )
    }));
    Ok(comparison)
}

/// Compares the hits of members' and of escaping orbits. `scene` must be in fixed point, where they
/// are exact.
pub(crate) fn compare_orbits(
    renderer: &Renderer,
    scene: &Scene,
    control: &Control,
) -> Result<Comparison> {
    demanded_gpu(renderer)?;
    let job = Job::new(renderer, control);
    let limit = job.limit(scene)?;
    let mut comparison = Comparison::default();
    for subjects in [Subjects::Members, Subjects::Escaping] {
        let density = Density {
            scene: scene.clone(),
            subjects,
            grid: scene.size,
            limits: vec![limit],
        };
        let arithmetic = Arithmetic {
            limit,
            precision: density.decide(&job)?,
        };
        let (gpu, _) = density.count(&job, arithmetic, [0, 1])?;
        let (cpu, _) = density.count(&job.on_cpu(), arithmetic, [0, 1])?;
        let wrong = indices_where(cpu.len(), |bin| gpu[bin] != cpu[bin]);
        comparison.points += cpu.len() as u64;
        comparison.count_sum += cpu.iter().copied().map(u64::from).sum::<u64>();
        comparison.differing += wrong.len() as u64;
        let width = scene.size.width;
        comparison.add_mismatches(wrong.iter().map(|&bin| {
            let [gpu, cpu] = [gpu[bin as usize], cpu[bin as usize]];
            format!(
                "pixel {},{}: the GPU has {gpu} hits of {subjects} and the CPU {cpu}",
                bin % width,
                bin / width
            )
        }));
    }
    Ok(comparison)
}
