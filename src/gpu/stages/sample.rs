//! Iterating a pattern, and moving samples about.

use super::{Samples, Selection, batch::Lanes, kernels, sample_words};
use crate::{
    error::Result,
    field::{Detail, Field, MEMBER},
    gpu::{
        Session,
        layout::Copying,
        pool::Buffer,
        session::{Bindings, UNFINISHED_WORK},
        shaders::{Kernel, LOW_COUNTS, NO_ESCAPE, Shader, UNFINISHED},
    },
    pipeline::{Pattern, Sample, View},
};

impl Session<'_> {
    /// Samples that no kernel has finished yet.
    fn unfinished(&self, len: usize, detail: Detail) -> Result<Samples> {
        const { assert!(UNFINISHED == 0) };
        Ok(Samples {
            buffer: self.zeroed(Samples::bytes_for(len, detail))?,
            len,
            detail,
            highest: LOW_COUNTS,
        })
    }

    fn iterate(&self, lanes: Lanes<'_>, samples: &mut Samples) -> Result<()> {
        let view = lanes.view;
        let task = view.task_for(samples.detail);
        let pages = view
            .reference
            .as_ref()
            .map(|reference| self.pages(reference))
            .transpose()?;
        let (kernel, turns) = match &pages {
            Some(pages) => {
                let turns = pages.iter().map(|page| Bindings {
                    buffers: vec![&samples.buffer, &page.header],
                    texture: Some(&page.table),
                });
                (
                    kernels::perturbed(view, &task, pages.len()),
                    turns.collect(),
                )
            }
            None => (
                kernels::escape(&task, self.gpu),
                vec![Bindings::of(&[&samples.buffer])],
            ),
        };
        samples.highest = samples
            .highest
            .max(self.run_batches(&kernel, lanes, &turns)?);
        Ok(())
    }

    /// The counts by the shader as it is usually taught, for benchmarks.
    pub fn sample_as_taught(&self, view: &View, pattern: &Pattern) -> Result<Samples> {
        let samples = self.unfinished(pattern.len(), Detail::Counts)?;
        let lanes = Lanes {
            view,
            pattern,
            selection: None,
            destination: 0,
        };
        self.run_batches(
            &kernels::textbook(&view.task),
            lanes,
            &[Bindings::of(&[&samples.buffer])],
        )?;
        Ok(samples)
    }

    fn copy(
        &self,
        job: Copying,
        source: &Samples,
        places: &Buffer,
        destination: &Buffer,
    ) -> Result<()> {
        let kernel = Kernel::new(Shader::Copy).with("SAMPLE_WORDS", sample_words(source.detail));
        let buffers = [
            &self.uniform(&job)?,
            &source.buffer,
            &self.has_lost_work,
            places,
            destination,
        ];
        self.pass(&kernel, &buffers, job.items as usize);
        Ok(())
    }

    fn gathered(&self, samples: &Samples, sources: &Selection, scale: f32) -> Result<Samples> {
        let buffer = self.storage(Samples::bytes_for(sources.len, samples.detail))?;
        self.copy(
            Copying {
                items: sources.len as u32,
                scatters: 0,
                scale,
            },
            samples,
            &sources.buffer,
            &buffer,
        )?;
        Ok(Samples {
            buffer,
            len: sources.len,
            ..*samples
        })
    }
}

impl Sample for Session<'_> {
    type Samples = Samples;
    type Selection = Selection;

    fn select(&self, positions: &[u32]) -> Result<Selection> {
        Ok(Selection {
            buffer: self.store(positions)?,
            len: positions.len(),
        })
    }

    fn sample(&self, view: &View, patterns: &[Pattern], detail: Detail) -> Result<Samples> {
        let mut samples = self.unfinished(
            patterns.iter().map(Pattern::len).sum(),
            view.task_for(detail).detail,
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
        Ok(samples)
    }

    fn sample_at(
        &self,
        view: &View,
        pattern: &Pattern,
        positions: &Selection,
        detail: Detail,
    ) -> Result<Samples> {
        let mut samples = self.unfinished(positions.len, view.task_for(detail).detail)?;
        self.iterate(
            Lanes {
                view,
                pattern,
                selection: Some(positions),
                destination: 0,
            },
            &mut samples,
        )?;
        Ok(samples)
    }

    fn members(&self, len: usize, detail: Detail) -> Result<Samples> {
        let all_the_first = Selection {
            buffer: self.zeroed(4 * len)?,
            len,
        };
        self.gathered(
            &self.upload(Field::members(1, detail))?,
            &all_the_first,
            1.0,
        )
    }

    fn gather(&self, samples: &Samples, sources: &[u32], scale: f32) -> Result<Samples> {
        self.gathered(samples, &self.select(sources)?, scale)
    }

    fn scatter(&self, samples: &mut Samples, targets: &[u32], part: &Samples) -> Result<()> {
        samples.highest = samples.highest.max(part.highest);
        let job = Copying {
            items: targets.len() as u32,
            scatters: 1,
            scale: 1.0,
        };
        self.copy(job, part, &self.store(targets)?, &samples.buffer)
    }

    fn upload(&self, field: Field) -> Result<Samples> {
        let detail = field.detail();
        let mut words = Vec::with_capacity(field.len() * sample_words(detail) as usize);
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
        }
        let highest = field.counts.iter().copied().max().unwrap_or(0);
        Ok(Samples {
            buffer: self.store(&words)?,
            len: field.len(),
            detail,
            highest,
        })
    }

    fn take(&self, samples: Samples) -> Result<Field> {
        self.read(&samples)
    }
}

impl Session<'_> {
    pub(super) fn read(&self, samples: &Samples) -> Result<Field> {
        let detail = samples.detail;
        let mut field = self.read_bytes(
            &samples.buffer,
            Samples::bytes_for(samples.len, detail),
            |bytes| {
                let each = || {
                    bytemuck::cast_slice::<u8, u32>(bytes)
                        .chunks_exact(sample_words(detail) as usize)
                };
                let with =
                    |needed: Detail| each().take(if detail >= needed { samples.len } else { 0 });
                Field {
                    counts: each().map(|words| words[0]).collect(),
                    fractions: with(Detail::Smooth)
                        .map(|words| f32::from_bits(words[1]))
                        .collect(),
                    distances: with(Detail::Distance)
                        .map(|words| [words[2], words[3]].map(f32::from_bits))
                        .collect(),
                }
            },
        )?;
        if field.counts.contains(&UNFINISHED) {
            return Err(self.gpu.failure(UNFINISHED_WORK));
        }
        for count in &mut field.counts {
            *count = if *count == NO_ESCAPE { MEMBER } else { *count };
        }
        Ok(field)
    }
}
