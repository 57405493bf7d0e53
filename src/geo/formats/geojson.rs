//! GeoJSON.

use anyhow::{Context, Result};
use geojson::{GeoJson, Geometry, GeometryValue, Position};
use glam::DVec2;

use crate::geo::{Feature, Features, Unit};

pub(super) fn decode(text: &str) -> Result<Features> {
    let parsed: GeoJson = serde_json::from_str(text).context("it is not valid GeoJSON")?;
    let (found, members) = match parsed {
        GeoJson::FeatureCollection(all) => (all.features, all.foreign_members),
        GeoJson::Feature(one) => (vec![one.clone()], one.foreign_members),
        GeoJson::Geometry(one) => (vec![one.clone().into()], one.foreign_members),
    };
    let (mut features, mut others) = (Features::default(), 0);
    for source in found {
        let texts = source
            .properties
            .iter()
            .flatten()
            .filter_map(|(name, value)| Some((name.clone(), value.as_str()?.to_owned())));
        let mut feature = Feature { texts: texts.collect(), ..Feature::default() };
        source.geometry.iter().for_each(|geometry| add(geometry, &mut feature, &mut others));
        features.features.push(feature);
    }
    // The standard allows only degrees, but GDAL and older files name another system as `…EPSG::32610`.
    let named = members
        .as_ref()
        .and_then(|members| members.get("crs")?["properties"]["name"].as_str())
        .filter(|name| name.contains("EPSG"));
    (features.epsg, features.unit) = match named.and_then(|name| name.rsplit(':').next()?.parse().ok()) {
        Some(code) => (Some(code), super::wkt::of_code(code).map_or(Unit::None, |system| system.crs.unit)),
        None if features.fit_degrees() => (Some(4326), Unit::Degree),
        None => (None, Unit::None),
    };
    features.finish(others)
}

fn add(geometry: &Geometry, feature: &mut Feature, others: &mut usize) {
    let point = |position: &Position| {
        if let [x, y, ..] = *position.as_slice() { DVec2::new(x, y) } else { DVec2::NAN }
    };
    let polygon =
        |rings: &Vec<Vec<Position>>| rings.iter().map(|ring| ring.iter().map(point).collect()).collect();
    match &geometry.value {
        GeometryValue::Polygon { coordinates } => feature.polygons.push(polygon(coordinates)),
        GeometryValue::MultiPolygon { coordinates } => {
            feature.polygons.extend(coordinates.iter().map(polygon))
        }
        GeometryValue::Point { coordinates } => feature.points.push(point(coordinates)),
        GeometryValue::MultiPoint { coordinates } => feature.points.extend(coordinates.iter().map(point)),
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().for_each(|inner| add(inner, feature, others))
        }
        GeometryValue::LineString { .. } | GeometryValue::MultiLineString { .. } => *others += 1,
    }
}
