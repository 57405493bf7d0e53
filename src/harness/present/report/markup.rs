//! The report's building blocks: tables and plots.

use anyhow::Result;
use maud::{Markup, PreEscaped, html};

use crate::harness::present::plots::{Chart, PlotFiles};
use crate::harness::present::table::Table;

/// The folder of the plots' files, beside the report.
pub(super) const PLOT_FOLDER: &str = "plots";

pub(super) fn table(table: &Table) -> Markup {
    html! { @if table.has_rows() { p.caption { (table.caption) } (table.html()) } }
}

/// Draws `charts`, adds them to `files`, and links to those.
pub(super) fn plots(files: &mut PlotFiles, charts: impl IntoIterator<Item = Chart>) -> Result<Markup> {
    Ok(html! {
        div.pair {
            @for chart in charts {
                @let (stem, svg) = files.add(&chart, None)?;
                figure.wide[chart.is_wide()] {
                    div.scroll { (PreEscaped(svg)) }
                    figcaption {
                        (chart.caption) ". "
                        a href={ (PLOT_FOLDER) "/" (stem) ".svg" } { "SVG" } " "
                        a href={ (PLOT_FOLDER) "/" (stem) ".pdf" } { "PDF" }
                    }
                }
            }
        }
    })
}
