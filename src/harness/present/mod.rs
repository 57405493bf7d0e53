//! Tables, plots, figures and the report. They show what has been judged, and compute no statistic.

pub(crate) mod abridged;
pub(crate) mod case_columns;
pub(crate) mod case_tables;
mod claim_tables;
mod experiment_tables;
pub(crate) mod figure;
mod formats;
mod latex;
pub(crate) mod plots;
pub(crate) mod print_form;
#[cfg(feature = "viewer")]
pub(crate) mod published;
pub(crate) mod report;
mod summary_tables;
pub(crate) mod table;
pub(crate) mod text;
