//! GPX: waypoints, routes and tracks, with their names.

use anyhow::{Context, Result};
use glam::DVec2;
use roxmltree::{Document, Node};

use crate::files;
use crate::geo::{Crs, Feature, Features};

pub(super) fn is_gpx(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(&start[..start.len().min(4096)]).replace('\0', "");
    text.trim_start_matches(|letter: char| letter.is_whitespace() || !letter.is_ascii()).starts_with('<')
        && text.contains("<gpx")
}

fn children<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn position(node: Node<'_, '_>) -> Result<DVec2> {
    let degrees =
        |name, most: f64| node.attribute(name)?.trim().parse().ok().filter(|value: &f64| value.abs() <= most);
    let line = || node.document().text_pos_at(node.range().start).row;
    (degrees("lon", 360.0).zip(degrees("lat", 90.0)).map(DVec2::from))
        .with_context(|| format!("line {}: a point has no valid `lat` and `lon`", line()))
}

pub(super) fn decode(bytes: &[u8]) -> Result<Features> {
    let text = files::decode_any(bytes)?;
    let document = Document::parse(text.trim_start()).context("it is not well-formed XML")?;
    let mut features = Features::default();
    for node in document.root_element().children() {
        let line = |parent, name| children(parent, name).map(position).collect::<Result<Vec<_>>>();
        let mut feature = Feature::default();
        match node.tag_name().name() {
            "wpt" => feature.points.push(position(node)?),
            "rte" => feature.lines.push(line(node, "rtept")?),
            "trk" => {
                feature.lines =
                    children(node, "trkseg").map(|part| line(part, "trkpt")).collect::<Result<_>>()?
            }
            _ => continue,
        }
        feature.texts.extend(
            children(node, "name").filter_map(|name| Some(("name".to_owned(), name.text()?.to_owned()))),
        );
        features.features.push(feature);
    }
    features.set_crs(Crs::WGS84);
    Ok(features)
}
