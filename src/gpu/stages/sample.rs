//! Iterating a pattern, and moving samples about.

use super::{SampleLayout, Samples, Selection, batch::Lanes, kernels};
use crate::{
    cpu::members,
    error::Result,
    field::{Detail, Field, MEMBER, Points, Task},
    gpu::{
        Session,
        layout::Copying,
        pool::Buffer,
        session::UNFINISHED_WORK,
        shaders::{LOW_COUNTS, NO_ESCAPE, Shader, UNFINISHED},
    },
    pipeline::{Pattern, Sample, View},
};

impl Session<'_> {
    /// Samples that no kernel has finished yet.
    fn unfinished(&self, len: usize, task: &Task) -> Result<Samples> {
        const { assert!(UNFINISHED == 0) };
        let layout = SampleLayout::of(task);
        Ok(Samples {
            buffer: self.zeroed(layout.bytes_for(len))?,
            len,
            layout,
            highest: LOW_COUNTS,
        })
    }

    fn iterate(&self, lanes: Lanes<'_>, samples: &mut Samples) -> Result<()> {
        let view = lanes.view;
        if let Some(program) = &view.program {
            return self.iterate_formula(lanes, program, samples);
        }
        if let Some(reference) = &view.reference {
            return self.perturb(lanes, reference, samples);
        }
        if let Some(reference) = &view.integer_reference {
            return self.perturb_in_integers(lanes, reference, samples);
        }
        let kernel = kernels::escape(&view.task_for(samples.detail()), self.gpu);
        let highest = self.run_kernel(kernel, lanes, &[&samples.buffer])?;
        samples.highest = samples.highest.max(highest);
        Ok(())
    }

    /// Has the host measure the members, if that is wanted. `points` gives the points of all the samples.
    fn with_members_measured(
        &self,
        view: &View,
        samples: Samples,
        points: impl FnOnce() -> Result<Points>,
    ) -> Result<Samples> {
        let detail = samples.detail();
        let Some(measure) = detail.cycle else {
            return Ok(samples);
        };
        let mut field = self.take(samples)?;
        let points = points()?;
        let points_at = |members: &[u32]| points.select(members);
        self.on_host(|| members::measure(view, measure, &mut field, points_at, self.control))?;
        self.upload(field, detail)
    }

    /// The counts by the shader as it is usually taught, for benchmarks.
    pub fn sample_as_taught(&self, view: &View, pattern: &Pattern) -> Result<Samples> {
        let samples = self.unfinished(pattern.len(), &view.task_for(Detail::COUNTS))?;
        let lanes = Lanes {
            view,
            pattern,
            selection: None,
            destination: 0,
        };
        self.run_kernel(kernels::textbook(&view.task), lanes, &[&samples.buffer])?;
        Ok(samples)
    }

    fn copy(
        &self,
        job: Copying,
        source: &Samples,
        places: &Buffer,
        destination: &Samples,
    ) -> Result<()> {
        let kernel = source
            .layout
            .kernel(Shader::Copy)
            .with("WRITES_EPOCHS", destination.layout.has_epochs);
        let buffers = [
            &self.uniform(&job)?,
            &source.buffer,
            &self.has_lost_work,
            places,
            &destination.buffer,
        ];
        self.pass(&kernel, &buffers, job.items as usize)?;
        Ok(())
    }

    fn gathered(
        &self,
        samples: &Samples,
        sources: &Selection,
        scale: f32,
        layout: SampleLayout,
    ) -> Result<Samples> {
        let gathered = Samples {
            buffer: self.storage(layout.bytes_for(sources.len))?,
            len: sources.len,
            layout,
            highest: samples.highest,
        };
        let job = Copying {
            items: sources.len as u32,
            scatters: 0,
            scale,
        };
        self.copy(job, samples, &sources.buffer, &gathered)?;
        Ok(gathered)
    }
}

impl Sample for Session<'_> {
    type Samples = Samples;
    type Selection = Selection;
    const IS_GPU: bool = true;

    fn on_host<T>(&self, work: impl FnOnce() -> T) -> T {
        self.without_permit(work)
    }

    fn select(&self, positions: &[u32]) -> Result<Selection> {
        Ok(Selection {
            buffer: self.store(positions)?,
            len: positions.len(),
        })
    }

    fn positions(&self, selection: &Selection) -> Result<Vec<u32>> {
        self.read_bytes(&selection.buffer, 4 * selection.len, |bytes| {
            bytemuck::cast_slice(bytes).to_vec()
        })
    }

    fn sample(&self, view: &View, patterns: &[Pattern], detail: Detail) -> Result<Samples> {
        let mut samples = self.unfinished(
            patterns.iter().map(Pattern::len).sum(),
            &view.task_for(detail),
        )?;
        let mut destination = 0;
        for pattern in patterns {
            self.iterate(
                Lanes {
                    view,
                    pattern,
                    selection: None,
                    destination,
                },
                &mut samples,
            )?;
            destination += pattern.len();
        }
        self.with_members_measured(view, samples, || {
            let each: Vec<Points> = patterns
                .iter()
                .map(|pattern| pattern.points(0..pattern.len()))
                .collect();
            Ok(each.iter().flat_map(Points::iter).collect())
        })
    }

    fn sample_at(
        &self,
        view: &View,
        pattern: &Pattern,
        positions: &Selection,
        detail: Detail,
    ) -> Result<Samples> {
        let mut samples = self.unfinished(positions.len, &view.task_for(detail))?;
        self.iterate(
            Lanes {
                view,
                pattern,
                selection: Some(positions),
                destination: 0,
            },
            &mut samples,
        )?;
        self.with_members_measured(view, samples, || {
            Ok(pattern.points_at(&self.positions(positions)?))
        })
    }

    fn members(&self, len: usize, detail: Detail) -> Result<Samples> {
        let all_the_first = Selection {
            buffer: self.zeroed(4 * len)?,
            len,
        };
        let member = self.upload(Field::members(1, detail), detail)?;
        self.gathered(&member, &all_the_first, 1.0, member.layout)
    }

    fn gather(&self, samples: &Samples, sources: &[u32], scale: f32) -> Result<Samples> {
        self.gathered(samples, &self.select(sources)?, scale, samples.layout)
    }

    fn scatter(&self, samples: &mut Samples, targets: &[u32], part: &Samples) -> Result<()> {
        if part.layout.has_epochs && !samples.layout.has_epochs {
            let all: Vec<u32> = (0..samples.len as u32).collect();
            *samples = self.gathered(samples, &self.select(&all)?, 1.0, part.layout)?;
        }
        samples.highest = samples.highest.max(part.highest);
        let job = Copying {
            items: targets.len() as u32,
            scatters: 1,
            scale: 1.0,
        };
        self.copy(job, part, &self.store(targets)?, samples)
    }

    fn upload(&self, field: Field, detail: Detail) -> Result<Samples> {
        let layout = SampleLayout {
            detail,
            has_epochs: !field.epochs.is_empty(),
        };
        let mut words = Vec::with_capacity(field.len() * layout.words());
        for (index, &count) in field.counts.iter().enumerate() {
            words.push(if count == MEMBER { NO_ESCAPE } else { count });
            words.extend(
                field
                    .fractions
                    .get(index)
                    .map(|fraction| fraction.to_bits()),
            );
            words.extend(
                field
                    .distances
                    .get(index)
                    .into_iter()
                    .flatten()
                    .map(|part| part.to_bits()),
            );
            words.extend(field.epochs.get(index));
            words.extend(field.measures.get(index).map(|measure| measure.to_bits()));
        }
        let highest = field.counts.iter().copied().max().unwrap_or(0);
        Ok(Samples {
            buffer: self.store(&words)?,
            len: field.len(),
            layout,
            highest,
        })
    }

    fn take(&self, samples: Samples) -> Result<Field> {
        self.read(&samples)
    }
}

impl Session<'_> {
    pub(super) fn read(&self, samples: &Samples) -> Result<Field> {
        let layout = samples.layout;
        let mut field =
            self.read_bytes(&samples.buffer, layout.bytes_for(samples.len), |bytes| {
                let each = || bytemuck::cast_slice::<u8, u32>(bytes).chunks_exact(layout.words());
                let with = |is_held: bool| each().take(if is_held { samples.len } else { 0 });
                Field {
                    counts: each().map(|words| words[0]).collect(),
                    epochs: with(layout.has_epochs)
                        .map(|words| words[layout.words_before_epoch() as usize])
                        .collect(),
                    measures: with(layout.detail.has_measures())
                        .map(|words| f32::from_bits(words[words.len() - 1]))
                        .collect(),
                    fractions: with(layout.detail.fractions)
                        .map(|words| f32::from_bits(words[1]))
                        .collect(),
                    distances: with(layout.detail.distances)
                        .map(|words| [words[2], words[3]].map(f32::from_bits))
                        .collect(),
                }
            })?;
        if field.counts.contains(&UNFINISHED) {
            return Err(self.gpu.failure(UNFINISHED_WORK));
        }
        for count in &mut field.counts {
            *count = if *count == NO_ESCAPE { MEMBER } else { *count };
        }
        Ok(field)
    }
}
