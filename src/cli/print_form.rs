//! The arguments that fit tables, plots and figures to a paper.

use crate::harness::present::print_form::{PrintForm, Width};

#[derive(clap::Args)]
pub(super) struct FormArguments {
    /// Fit a paper, with no text under 7 points: `column` (84 mm), `page` (178 mm) or millimetres
    #[arg(long)]
    width: Option<Width>,
    /// Write NEW in place of a heading, a key, a value or KEY=VALUE, as in preset=tuned=Ours (repeatable)
    #[arg(long, value_name = "OLD=NEW", value_parser = label)]
    label: Vec<(String, String)>,
}

fn label(text: &str) -> Result<(String, String), String> {
    let parts = text.rsplit_once('=').filter(|parts| !parts.0.is_empty());
    parts.map(|(old, new)| (old.to_owned(), new.to_owned())).ok_or_else(|| "write it as OLD=NEW".to_owned())
}

impl FormArguments {
    pub fn form(&self) -> PrintForm {
        PrintForm { width: self.width, labels: self.label.clone(), columns: Vec::new() }
    }
}

#[derive(clap::Args)]
pub(super) struct TableArguments {
    /// Show only the columns with these headings, in this order, as in speed-up,flip. A CSV file keeps them all
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    #[command(flatten)]
    form: FormArguments,
}

impl TableArguments {
    pub fn form(&self) -> PrintForm {
        PrintForm { columns: self.columns.clone(), ..self.form.form() }
    }
}
