//! GDAL's `.aux.xml`, its persistent auxiliary metadata (PAM).

use anyhow::Result;
use glam::DVec2;
use roxmltree::{Document, Node};

use super::dataset::{Band, Header, Role};
use super::wkt;
use crate::geo::gdal::hand_over;
use crate::geo::{Placement, Quantity};

fn elements<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = (&'a str, Node<'a, 'b>)> {
    node.children().filter(Node::is_element).map(|child| (child.tag_name().name(), child))
}

fn text<'a>(node: Node<'a, '_>) -> &'a str {
    node.text().unwrap_or("").trim()
}

/// Which of the two counts depends on the format and on GDAL's version, so a contradiction is left to GDAL.
fn merge<T>(own: &mut Option<T>, found: Option<T>, what: &str, agree: impl Fn(&T, &T) -> bool) -> Result<()> {
    match (own.as_ref(), found) {
        (_, None) => hand_over!("its .aux.xml gives its {what} in a form that is not built in"),
        (Some(own), Some(found)) if !agree(own, &found) => hand_over!("its .aux.xml contradicts its {what}"),
        (Some(_), _) => {}
        (None, found) => *own = found,
    }
    Ok(())
}

/// Adds what `xml` says to `header`.
pub(super) fn apply(xml: &str, header: &mut Header) -> Result<()> {
    let Ok(document) = Document::parse(xml.trim_start()) else {
        hand_over!("its .aux.xml is not well-formed")
    };
    for (name, node) in elements(document.root_element()) {
        match name {
            "SRS" if text(node).is_empty() => {}
            "SRS" => {
                let found = wkt::identify(text(node));
                let mut crs = header.system.crs.is_named().then_some(header.system.crs);
                merge(&mut crs, found.map(|system| system.crs), "coordinate system", PartialEq::eq)?;
                header.system.crs = crs.unwrap_or_default();
                if let Some(vertical) = found.and_then(|system| system.vertical) {
                    merge(&mut header.system.vertical, Some(vertical), "vertical system", |a, b| {
                        a.is_depth == b.is_depth && (a.unit_size / b.unit_size - 1.0).abs() < 1e-4
                    })?;
                }
            }
            "GeoTransform" => {
                let numbers = text(node)
                    .split(',')
                    .map(|number| number.trim().parse())
                    .collect::<Result<Vec<f64>, _>>();
                let found = numbers.ok().and_then(|numbers| geotransform(numbers.try_into().ok()?).ok());
                let corners =
                    |it: &Placement| [DVec2::ZERO, header.levels[0].as_dvec2()].map(|cell| it.position(cell));
                let agree = |a: &Placement, b: &Placement| {
                    corners(a)
                        .iter()
                        .zip(corners(b))
                        .all(|(own, other)| own.distance(other) < 1e-3 * a.across.length())
                };
                merge(&mut header.placement, found, "position", agree)?;
            }
            "Metadata" => {
                let places = ["GEOLOCATION", "RPC"].contains(&node.attribute("domain").unwrap_or(""));
                let bears = |inner: Node<'_, '_>| {
                    inner.has_tag_name("SourceGCPs")
                        || inner.has_tag_name("WKT") && !header.system.crs.is_named()
                        || inner.attribute("key") == Some("NODATA_VALUES")
                };
                if places && header.placement.is_none() || node.descendants().any(bears) {
                    hand_over!("its .aux.xml has metadata on its position or its voids");
                }
                if node.descendants().any(|item| item.attribute("key") == Some(Quantity::WATER_MASK_TAG)) {
                    header.quantity = Quantity::WaterMask;
                }
            }
            "PAMRasterBand" => {
                let number = node.attribute("band").and_then(|number| number.parse::<usize>().ok());
                if let Some(band) = number.and_then(|number| header.bands.get_mut(number.checked_sub(1)?)) {
                    apply_to_band(node, band)?;
                }
            }
            other => hand_over!("its .aux.xml has `{other}`"),
        }
    }
    Ok(())
}

fn apply_to_band(node: Node<'_, '_>, band: &mut Band) -> Result<()> {
    let same = |a: &f64, b: &f64| a == b || a.is_nan() && b.is_nan() || (a / b - 1.0).abs() < 1e-7;
    for (name, node) in elements(node) {
        let (text, number) = (text(node), text(node).parse::<f64>().ok());
        match name {
            "NoDataValue" => merge(&mut band.nodata, number, "nodata value", same)?,
            "Scale" => merge(&mut band.scale, number, "scale", same)?,
            "Offset" => merge(&mut band.offset, number, "offset", same)?,
            "UnitType" => merge(&mut band.unit, Some(text.to_owned()), "unit", PartialEq::eq)?,
            "Description" => band.name = Some(text.to_owned()),
            "ColorInterp" if text == "Blue" => band.role = Role::Blue,
            "ColorInterp" if text != "Alpha" || band.role == Role::Alpha => {}
            "Metadata" | "Histograms" | "CategoryNames" | "GDALRasterAttributeTable" => {}
            other => hand_over!("its .aux.xml has `{other}`"),
        }
    }
    Ok(())
}

/// A placement from GDAL's six numbers.
pub(super) fn geotransform([west, a, b, north, c, d]: [f64; 6]) -> Result<Placement> {
    Placement::new(DVec2::new(west, north), DVec2::new(a, c), DVec2::new(b, d))
}
