//! What any reader gives, and the last step from there to what was asked for.

use anyhow::{Result, ensure};

use super::dataset::Dataset;
use crate::geo::request::{Content, Loaded, Need, Request};
use crate::geo::{Data, Overlay};

/// A file that a reader has opened.
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(super) enum Opened<'a> {
    Raster(Dataset<'a>),
    Picture(Overlay),
    Other(Data),
}

/// Takes what the request needs from an opened file.
pub(super) fn load(opened: Opened<'_>, request: &Request, reader: String) -> Result<Loaded> {
    let mut dataset = match opened {
        Opened::Raster(dataset) => dataset,
        Opened::Picture(overlay) => return Ok(Loaded::new(Content::Picture(overlay), reader)),
        Opened::Other(data) => {
            ensure!(
                request.band.is_none() && request.variable.is_none(),
                "it has no bands, variables or layers to choose from"
            );
            let data = match data {
                Data::Features(features) => Data::Features(features.finish(request.need == Need::Overlay)?),
                other => other,
            };
            return Ok(Loaded::new(Content::Data(data), reader));
        }
    };
    let (size, bounds) = (dataset.header.levels[0], dataset.bounds(request)?);
    let content = match dataset.select(bounds, request.side)? {
        Some(cells) if request.need.is_picture() => Content::Picture(dataset.picture(&cells, request)?),
        Some(cells) => Content::Data(Data::Raster(dataset.heights(&cells, request)?)),
        None => Content::Outside,
    };
    let whole = bounds.map(|_| (size, dataset.placement().north_up(size).0));
    Ok(Loaded { whole, ..Loaded::new(content, reader) })
}
