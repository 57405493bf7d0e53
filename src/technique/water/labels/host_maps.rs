//! The host's copy of the maps that label placement reads.

use std::collections::VecDeque;

use anyhow::Result;
use glam::Vec4;

use crate::gpu::{Frame, Queue, Readback};
use crate::technique::water::analysis::Maps;

#[derive(Default)]
pub(super) struct HostMaps {
    pub fields: Vec<Vec4>,
    pub medial: Vec<f32>,
    /// The version of the analysis that they are from.
    version: Option<u64>,
    /// The oldest first.
    pending: VecDeque<PendingMaps>,
}

/// The read-backs of one version of the analysis.
struct PendingMaps {
    version: u64,
    fields: Readback<Vec4>,
    medial: Readback<f32>,
}

impl HostMaps {
    /// Reads back `maps`, which are from the analysis `version`, and returns the version that it now holds. A `live`
    /// frame does not wait but takes the latest that has arrived, so labels lag moving water by the frames in flight.
    pub fn read_back(&mut self, frame: &mut Frame<'_>, maps: &Maps, version: u64, live: bool) -> Result<u64> {
        while let Some(PendingMaps { version, fields, medial }) =
            self.pending.pop_front_if(|oldest| oldest.medial.has_arrived())
        {
            if let (Some(fields), Some(medial)) = (fields.take(), medial.take()) {
                (self.version, self.fields, self.medial) = (Some(version), fields, medial);
            }
        }
        frame.stage("water.download", Queue::Compute, |frame| match self.version {
            Some(held) if held == version => Ok(held),
            Some(held) if live => {
                if self.pending.back().is_none_or(|newest| newest.version != version) {
                    let fields = frame.download_image_later(&maps.fields)?;
                    let medial = frame.download_image_later(&maps.medial)?;
                    self.pending.push_back(PendingMaps { version, fields, medial });
                }
                Ok(held)
            }
            _ => {
                self.pending.clear();
                (self.fields, self.medial) =
                    (frame.download_image(&maps.fields)?, frame.download_image(&maps.medial)?);
                Ok(*self.version.insert(version))
            }
        })
    }
}
