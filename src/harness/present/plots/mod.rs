//! Plots of results, as SVG for the report and as SVG and PDF files.

mod axis;
mod chart;
pub(crate) mod frames;
pub(crate) mod scaling;
pub(crate) mod speedups;
mod style;
pub(crate) mod sweeps;

use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;

use super::print_form::{PrintForm, Width};
use crate::export::vector;
use crate::files;
use crate::harness::record::Results;

pub(crate) use self::chart::Chart;

/// Writes the plots of a sweep into `folder`.
pub(crate) fn write_sweep(results: &Results, folder: &Path, form: &PrintForm) -> Result<()> {
    let (mut files, colors) = (PlotFiles::default(), frames::StageColors::new(std::slice::from_ref(results)));
    let mut charts = sweeps::charts(results, &colors).into_iter();
    charts.try_for_each(|chart| files.add(&chart.labelled(form), form.width).map(drop))?;
    files.write(folder)
}

/// The SVG of some charts, by the stems of their files' names.
#[derive(Default)]
pub(crate) struct PlotFiles(IndexMap<String, String>);

impl PlotFiles {
    /// Draws `chart`, and returns the stem of its files' names and its SVG.
    pub fn add(&mut self, chart: &Chart, width: Option<Width>) -> Result<(&str, &str)> {
        let name = chart.name.to_lowercase();
        let words = name
            .split(|letter: char| !(letter.is_alphabetic() || letter.is_ascii_digit()))
            .filter(|word| !word.is_empty());
        let base = String::from_iter(Vec::from_iter(words).join("-").chars().take(60));
        let numbered = (2..).map(|number| format!("{base}-{number}"));
        let stem = [base.clone()].into_iter().chain(numbered).find(|stem| !self.0.contains_key(stem));
        let (index, _) = self.0.insert_full(stem.expect("the numbers have no end"), chart.svg(width)?);
        let (stem, svg) = self.0.get_index(index).expect("it was just inserted");
        Ok((stem, svg))
    }

    /// Writes each as SVG and as PDF.
    pub fn write(&self, folder: &Path) -> Result<()> {
        self.0.iter().try_for_each(|(stem, svg)| {
            files::write(&folder.join(format!("{stem}.svg")), svg)?;
            files::write(&folder.join(format!("{stem}.pdf")), vector::pdf(svg)?)
        })
    }
}
