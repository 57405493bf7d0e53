//! Hatch patterns.

mod layers;
mod models;

use std::fmt::Write;
use std::ops::Range;

use hachure::geo::Picture;
use hachure::render::{Catalog, Scene};

use crate::support::{Folder, with};

/// Straight down, in black on white and without light or lines.
const PLAIN: &str = "size=400x400 supersample=1 camera.kind=orthographic camera.azimuth=180 camera.elevation=90 \
                     patterns.monochrome=true patterns.shading=0 patterns.edges=0 patterns.legend=none";

/// Closed boxes, each from one corner to the other, as an OBJ file.
fn boxes(all: &[(&str, [f64; 3], [f64; 3])]) -> String {
    let mut text = String::new();
    for (name, low, high) in all {
        writeln!(text, "o {name}").unwrap();
        for corner in 0..8 {
            let [x, y, z] =
                [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { high[axis] } else { low[axis] });
            writeln!(text, "v {x} {y} {z}").unwrap();
        }
        for face in [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]] {
            writeln!(text, "f {}", face.map(|corner| (corner - 8).to_string()).join(" ")).unwrap();
        }
    }
    text
}

/// `model`, with `table` as its section `patterns`.
fn scene(folder: &Folder, model: &str, table: &str, keys: &str) -> Scene {
    folder.write("model.obj", model);
    let text =
        format!("version = 1\ntechniques = ['patterns']\nterrain.file = 'model.obj'\n[patterns]\n{table}");
    with(&Catalog::default().open(folder.write("scene.toml", text).to_str().unwrap(), &[]).unwrap(), keys)
}

/// A slab 93 across, so that one of its units is four pixels, with one pattern of these `layers`.
fn slab(folder: &Folder, layers: &[&str], keys: &str) -> Scene {
    let names = Vec::from_iter((0..layers.len()).map(|index| index.to_string()));
    let layers = Vec::from_iter(
        layers.iter().zip(&names).map(|(layer, name)| format!("{{ name = '{name}', {layer} }}")),
    );
    let table = format!(
        "unit = 5\nlayers = [{}]\ndefinitions = [{{ name = 'own', layers = {names:?} }}]\nbindings = [{{ pattern = 'own' }}]",
        layers.join(",")
    );
    scene(folder, &boxes(&[("slab", [0.0; 3], [93.0, 93.0, 40.0])]), &table, &format!("{PLAIN} {keys}"))
}

/// The fraction of a pixel that black ink covers.
fn ink_at(picture: &Picture, x: u32, y: u32) -> f32 {
    let value = f32::from(picture[(x, y)][1]) / 255.0;
    1.0 - if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

fn ink(picture: &Picture, columns: Range<u32>, rows: Range<u32>) -> f32 {
    let count = (columns.len() * rows.len()) as f32;
    rows.flat_map(|y| columns.clone().map(move |x| ink_at(picture, x, y))).sum::<f32>() / count
}

/// The middle of each line that a row of pixels crosses.
fn lines(picture: &Picture, columns: Range<u32>, y: u32) -> Vec<f32> {
    let inked = Vec::from_iter(columns.filter(|&x| ink_at(picture, x, y) > 0.5));
    inked.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0] + run[run.len() - 1] + 1) as f32 / 2.0).collect()
}
