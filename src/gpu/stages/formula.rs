//! Any formula but z² + c. `shaders/formula_lane.wgsl` says how the pages of its reference are laid out.

use super::{
    Samples,
    batch::{Lanes, Run, describe},
    kernels,
};
use crate::{
    deep::{FormulaReference, FormulaSkip},
    error::Result,
    field::FAR,
    formula::Program,
    gpu::{
        Session,
        layout::FormulaPage,
        pages::{Texel, UploadedPage, exponent, mantissa},
        session::Bindings,
        shaders::{LAST_FLAG, LOWEST_EXPONENT},
    },
    number::Wide,
};
use std::sync::Arc;

impl Session<'_> {
    pub(super) fn iterate_formula(
        &self,
        lanes: Lanes<'_>,
        program: &Arc<Program>,
        samples: &Samples,
    ) -> Result<()> {
        let view = lanes.view;
        let header = FormulaPage {
            start_offset: view.start.map(|part| part.clamp(-FAR, FAR) as f32),
            exponent: Wide::real(view.task.unit).exponent as i32,
            ..FormulaPage::default()
        };
        let entry_texels = 2 + program.most_folds().max(1).div_ceil(2);
        let pages = match &view.formula_reference {
            Some(reference) => self.gpu.uploads.of(reference, || {
                // An entry has less than one texel of skips, on average.
                let page =
                    |first, length| self.formula_page(reference, first, length, entry_texels);
                self.cut_into_pages(reference.entries.len() - 1, entry_texels + 2, page)
            })?,
            None => Arc::new(vec![self.upload_page(header, Vec::new())?]),
        };
        let turns = pages.iter().map(|page| Bindings {
            buffers: vec![&samples.buffer, &page.header],
            texture: Some(&page.table),
        });
        let kernel = kernels::formula(program, &view.task_for(samples.detail()), pages.len());
        self.run_batches(
            lanes,
            &[Run {
                kernel,
                batch: describe(view),
                turns: turns.collect(),
            }],
        )
        .map(drop)
    }

    fn formula_page(
        &self,
        reference: &FormulaReference,
        first: usize,
        length: usize,
        entry_texels: usize,
    ) -> Result<UploadedPage> {
        let narrow = |exponent: i64| {
            exponent.clamp(LOWEST_EXPONENT.into(), (-LOWEST_EXPONENT).into()) as u32
        };
        let mut entries: Vec<Texel> = Vec::with_capacity(length * entry_texels);
        let mut skips: Vec<Texel> = Vec::new();
        for (m, entry) in reference
            .entries
            .iter()
            .enumerate()
            .skip(first)
            .take(length)
        {
            let from_here = reference.skips_from(entry);
            let [x, y] = mantissa(entry.z);
            let highest = from_here
                .first()
                .map_or(i32::MIN as u32, |skip| narrow(skip.highest_exponent));
            entries.push([x, y, exponent(entry.z) as u32, highest]);
            let first_skip = (length * entry_texels + skips.len()) as u32;
            entries.push([
                entry.line + u32::from(entry.is_last) * LAST_FLAG,
                entry.restart + 1,
                first_skip,
                from_here.len() as u32,
            ]);
            let fold = |index: usize| {
                reference.folds(m).get(index).map_or([0; 2], |&value| {
                    [mantissa(value)[0], exponent(value) as u32]
                })
            };
            entries.extend(
                (0..entry_texels - 2)
                    .map(|pair| bytemuck::cast::<_, Texel>([fold(2 * pair), fold(2 * pair + 1)])),
            );
            for &FormulaSkip {
                a,
                b,
                highest_exponent,
            } in from_here
            {
                let rows = |rows: [[f64; 2]; 2]| {
                    bytemuck::cast::<_, Texel>(rows.map(|row| row.map(|entry| entry as f32)))
                };
                skips.extend([
                    rows(a.0),
                    rows(b.0),
                    [narrow(a.1), narrow(b.1), narrow(highest_exponent), 0],
                ]);
            }
        }
        entries.extend(skips);
        let header = FormulaPage {
            start_offset: [0.0; 2],
            first: first as u32,
            length: length as u32,
            start: reference.start,
            exponent: reference.exponent as i32,
        };
        self.upload_page(header, entries)
    }
}
