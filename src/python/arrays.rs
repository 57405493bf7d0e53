//! Pictures and products as NumPy's files, in memory.

use anyhow::{Result, bail};
use serde_json::json;

use crate::export::npy;
use crate::gpu::Element;
use crate::scene::BadSetting;
use crate::technique::Product;

/// Named arrays, and for lines the JSON of each one's layer, properties and number of points.
pub(super) type Arrays = (Vec<(&'static str, Vec<u8>)>, Option<String>);

/// `values` as rows of three.
fn triples<T: bytemuck::Pod>(code: &'static str, values: &[T]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    npy::array(&Element::Number(code), &[values.len(), 3], "", bytemuck::cast_slice(values), &mut file)?;
    Ok(file)
}

pub(super) fn of(product: &Product) -> Result<Arrays> {
    let mut file = Vec::new();
    match product {
        Product::Raster(raster) => npy::write(raster, &mut file)?,
        Product::Image(image) => npy::image(image, &mut file)?,
        Product::Mesh(mesh) => {
            let arrays = vec![
                ("positions", triples("f8", &mesh.positions)?),
                ("triangles", triples("u4", &mesh.triangles)?),
                ("normals", triples("f4", &mesh.normals)?),
                ("colors", triples("f4", &mesh.colors)?),
            ];
            return Ok((arrays, None));
        }
        Product::Lines(lines) => {
            let points = Vec::from_iter(lines.lines.iter().flat_map(|line| line.points.iter().copied()));
            let facts = lines.lines.iter().map(|line| {
                let properties =
                    line.properties.iter().map(|(name, value)| ((*name).to_owned(), value.clone()));
                json!([line.layer, serde_json::Map::from_iter(properties), line.points.len()])
            });
            return Ok((
                vec![("points", triples("f8", &points)?)],
                Some(json!(Vec::from_iter(facts)).to_string()),
            ));
        }
        Product::Drawing(_) => {
            bail!(BadSetting("a drawing is no array; `Renderer.save` writes it as SVG or PDF".to_owned()))
        }
    }
    Ok((vec![("", file)], None))
}
