//! The result file: its types, and reading, merging and abridging it. It knows nothing of how a number is measured,
//! derived or shown.

pub(crate) mod abridged;
mod case;
mod estimate;
mod experiment;
mod findings;
mod merge;
pub(crate) mod pictures;
mod provenance;
mod quality;
mod results;
mod samples;
mod summaries;
mod telemetry;

pub(crate) use self::case::*;
pub(crate) use self::estimate::*;
pub(crate) use self::experiment::*;
pub(crate) use self::findings::*;
pub(crate) use self::merge::merge;
pub(crate) use self::provenance::Provenance;
pub(crate) use self::quality::{Clip, Quality, QualityMoment};
pub(crate) use self::results::*;
pub(crate) use self::samples::spans;
pub(crate) use self::summaries::*;
pub(crate) use self::telemetry::Telemetry;
