//! A benchmark's results, as Python sees them.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::worker::exception;
use crate::files;
use crate::harness::judge::caveats::caveats;
use crate::harness::present::case_columns::data_table;
use crate::harness::present::report::printed_sections;
use crate::harness::present::table::Table;
use crate::harness::record::Results;

#[pyclass(frozen)]
pub(super) struct Measured(pub Results);

impl Measured {
    fn tables(&self) -> impl Iterator<Item = Table> {
        printed_sections(&self.0, false, &Default::default()).into_iter().flat_map(|section| section.1)
    }
}

#[pymethods]
impl Measured {
    /// The headings of the CSV, and then its rows.
    fn fields(&self) -> Vec<Vec<String>> {
        data_table(std::slice::from_ref(&self.0)).fields().collect()
    }

    fn json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.to_json().map_err(|error| exception(py, &error))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        files::write(&path, self.json(py)?).map_err(|error| exception(py, &error))
    }

    fn text(&self) -> String {
        let tables = self.tables().map(|table| table.terminal());
        Vec::from_iter([format!("On {}\n", self.0.device)].into_iter().chain(tables).chain(caveats(&self.0)))
            .join("\n")
    }

    fn html(&self) -> String {
        let page = maud::html! {
            p { "On " (self.0.device) }
            @for table in self.tables() { p { b { (table.caption) } } (table.html()) }
            @for caveat in caveats(&self.0) { p { (caveat) } }
        };
        page.into_string()
    }
}
