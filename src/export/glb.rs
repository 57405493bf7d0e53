//! Binary glTF.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use glam::Vec3;
use serde_json::{Map, json};

use crate::geo::{Mesh, srgb};

/// Vertices are relative to the mesh's middle. Its node moves them back, and turns z up into glTF's y up.
pub(super) fn write(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    const FLOAT: u32 = 5126;
    const UNSIGNED: u32 = 5125;
    ensure!(!mesh.triangles.is_empty(), "the mesh has no triangles");
    let (low, high) = mesh.bounds();
    let middle = low.midpoint(high).with_z(0.0);
    let (mut data, mut views, mut accessors, mut attributes) =
        (Vec::new(), Vec::new(), Vec::new(), Map::new());
    let mut add = |words: &mut dyn Iterator<Item = u32>, component: u32, kind: &str, count: usize| {
        let start = data.len();
        data.extend(words.flat_map(u32::to_le_bytes));
        let target = if component == FLOAT { 34962 } else { 34963 };
        views.push(
            json!({ "buffer": 0, "byteOffset": start, "byteLength": data.len() - start, "target": target }),
        );
        accessors.push(json!({ "bufferView": views.len() - 1, "componentType": component, "type": kind, "count": count }));
        accessors.len() - 1
    };
    let (count, bits) = (mesh.positions.len(), |vector: Vec3| vector.to_array().map(f32::to_bits));
    let positions =
        add(&mut mesh.positions.iter().flat_map(|at| bits((at - middle).as_vec3())), FLOAT, "VEC3", count);
    attributes.insert("POSITION".to_owned(), positions.into());
    if !mesh.colors.is_empty() {
        let colors = add(
            &mut mesh.colors.iter().flat_map(|color| bits(color.map(srgb::decode))),
            FLOAT,
            "VEC3",
            count,
        );
        attributes.insert("COLOR_0".to_owned(), colors.into());
    }
    if !mesh.uvs.is_empty() {
        let uvs = add(
            &mut mesh.uvs.iter().flat_map(|uv| [uv.x, 1.0 - uv.y].map(f32::to_bits)),
            FLOAT,
            "VEC2",
            count,
        );
        attributes.insert("TEXCOORD_0".to_owned(), uvs.into());
    }
    let indices =
        add(&mut mesh.triangles.iter().flatten().copied(), UNSIGNED, "SCALAR", 3 * mesh.triangles.len());
    for (key, corner) in [("min", low), ("max", high)] {
        accessors[positions][key] = json!((corner - middle).as_vec3().to_array());
    }
    // glTF's unit is the metre.
    let matrix = match mesh.is_in_millimetres {
        true => json!([1e-3, 0, 0, 0, 0, 0, -1e-3, 0, 0, 1e-3, 0, 0, middle.x / 1e3, 0, -middle.y / 1e3, 1]),
        false => json!([1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, middle.x, 0, -middle.y, 1]),
    };
    let mut asset = json!({ "version": "2.0", "generator": "hachure" });
    if mesh.is_in_feet {
        asset["extras"] = json!({ "height_unit": "foot" });
    }
    let mut text = json!({
        "asset": asset,
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0, "matrix": matrix }],
        "meshes": [{ "primitives": [{ "attributes": attributes, "indices": indices, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "metallicFactor": 0 }, "doubleSided": true }],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{ "byteLength": data.len() }],
    })
    .to_string();
    text += &"   "[..text.len().next_multiple_of(4) - text.len()];
    let length = u32::try_from(28 + text.len() + data.len()).context("a .glb file holds at most 4 GiB")?;
    file.write_all(&[*b"glTF", 2u32.to_le_bytes(), length.to_le_bytes()].concat())?;
    for (name, chunk) in [(b"JSON", text.as_bytes()), (b"BIN\0", &data)] {
        file.write_all(&[(chunk.len() as u32).to_le_bytes(), *name].concat())?;
        file.write_all(chunk)?;
    }
    Ok(())
}
