//! Results as documents: one HTML file that works offline, Markdown and LaTeX.

mod html;
mod markup;
pub(crate) mod screen;
mod showcase;
mod summary;

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::case_columns::data_table;
use super::case_tables::{case_tables, parts_of, pass_table, shader_table, sweep_title};
use super::claim_tables::claim_table;
use super::experiment_tables::{experiment_tables, speedup_table};
use super::formats::markdown_text;
use super::print_form::PrintForm;
use super::table::Table;
use crate::files;
use crate::harness::judge::caveats::caveats;
use crate::harness::record::Results;

/// The files of a report, besides its plots.
pub(crate) const FILES: [&str; 4] = ["results.csv", "summary.md", "tables.tex", "report.html"];

/// Writes the report, its tables and its plots into `folder`, and returns the report's path.
pub(crate) fn write(all: &[Results], folder: &Path) -> Result<PathBuf> {
    files::write(&folder.join("results.csv"), data_table(all).csv()?)?;
    files::write(&folder.join("summary.md"), markdown(all, &PrintForm::default()))?;
    files::write(&folder.join("tables.tex"), latex(all, &PrintForm::default()))?;
    let path = folder.join("report.html");
    let (page, plots) = html::page(all)?;
    plots.write(&folder.join(markup::PLOT_FOLDER))?;
    files::write(&path, page)?;
    Ok(path)
}

/// Each experiment's title and tables, or the sweep's, which may list its `passes` and shaders.
fn sections(results: &Results, passes: bool) -> Vec<(String, Vec<Table>)> {
    if results.experiments.is_empty() {
        let mut tables = case_tables(results, None).concat();
        let details =
            [pass_table(results, None), shader_table(&parts_of(results.cases.iter(), |case| &case.shaders))];
        tables.extend(details.into_iter().filter(|table| passes && table.has_rows()));
        return vec![(sweep_title(results), tables)];
    }
    results
        .experiments
        .iter()
        .map(|experiment| (experiment.title.clone(), experiment_tables(results, experiment, false)))
        .collect()
}

/// [`sections`] in the user's form.
pub(crate) fn printed_sections(
    results: &Results,
    passes: bool,
    form: &PrintForm,
) -> Vec<(String, Vec<Table>)> {
    sections(results, passes).into_iter().map(|(title, tables)| (title, form.apply(tables))).collect()
}

/// Fails if `form` names a column or a word that `results` do not have.
pub(crate) fn check_form(results: &Results, form: &PrintForm) -> Result<()> {
    form.check(&Vec::from_iter(sections(results, true).into_iter().flat_map(|section| section.1)))
}

pub(crate) fn markdown(all: &[Results], form: &PrintForm) -> String {
    let mut text = String::new();
    for results in all {
        text += &format!("# Measured on {}\n\n", markdown_text(&results.device.to_string()));
        text.extend(caveats(results).iter().map(|caveat| format!("> {}\n\n", markdown_text(caveat))));
        let has_overview = results.experiments.len() > 1;
        if has_overview {
            text += "## At a glance\n\nConfidence intervals of 95% are in brackets. FLIP is the mean difference of the two pictures, from 0 to 1.\n\n";
            let overview = [speedup_table, claim_table].map(|table| table(results, &results.experiments));
            text.extend(
                overview.iter().filter(|table| table.has_rows()).map(|table| table.markdown() + "\n"),
            );
        }
        for (index, (title, mut tables)) in sections(results, true).into_iter().enumerate() {
            text += &format!("## {}\n\n", markdown_text(&title));
            if let Some(experiment) = results.experiments.get(index) {
                text.extend(
                    experiment.facts().map(|(name, fact)| format!("- {name}: {}\n", markdown_text(fact))),
                );
                text.push('\n');
                if has_overview {
                    tables = experiment_tables(results, experiment, true);
                }
            }
            text.extend(form.apply(tables).iter().map(|table| table.markdown() + "\n"));
        }
    }
    text
}

pub(crate) fn latex(all: &[Results], form: &PrintForm) -> String {
    let mut text = "% Needs \\usepackage{booktabs}.\n".to_owned();
    for results in all {
        for (title, tables) in printed_sections(results, true, form) {
            let note = format!(
                "{title}; measured on {}.{}",
                results.device,
                if results.quick { " A quick run." } else { "" }
            );
            text.extend(tables.iter().map(|table| format!("\n{}", table.latex(&note, form.width))));
        }
    }
    super::latex::with_room_for_floats(&text)
}
