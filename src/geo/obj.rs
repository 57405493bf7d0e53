//! Wavefront OBJ, with vertex colours and the diffuse colours and picture of its materials.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use glam::{DVec2, DVec3, Vec2, Vec3};

use super::Mesh;
use crate::files;

pub(super) fn decode(bytes: &[u8], path: &Path) -> Result<Mesh> {
    // Only names and comments can be in a legacy code page, and neither is used.
    let text = files::decode(bytes).or_else(|_| files::decode(String::from_utf8_lossy(bytes).as_bytes()))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let notes = RefCell::new(Vec::new());
    let options = tobj::LoadOptions {
        single_index: true,
        ignore_points: true,
        ignore_lines: true,
        ..Default::default()
    };
    let mut reader = text.as_bytes();
    let loaded = tobj::load_obj_buf(&mut reader, &options, |name| {
        let text = files::read_text(&folder.join(name)).map_err(|_| tobj::LoadError::OpenFileFailed);
        text.and_then(|text| tobj::load_mtl_buf(&mut text.as_bytes())).inspect_err(|error| {
            notes.borrow_mut().push(format!("the materials in {} are left out: {error}", name.display()))
        })
    });
    let (models, materials) = loaded.map_err(|error| match error {
        // Faces are checked against the vertices only at the end of their object.
        tobj::LoadError::FaceVertexOutOfBounds
        | tobj::LoadError::FaceTexCoordOutOfBounds
        | tobj::LoadError::FaceNormalOutOfBounds => anyhow!("{error}"),
        error => anyhow!("line {}: {error}", text[..text.len() - reader.len()].lines().count()),
    })?;
    let materials = materials.unwrap_or_default();

    let mut mesh = Mesh { notes: notes.into_inner(), ..Mesh::default() };
    let (mut normals, mut colors, mut uvs) = (Vec::new(), Vec::new(), Vec::new());
    let (mut names, mut textures) = (BTreeSet::new(), BTreeSet::new());
    for model in models.iter().filter(|model| !model.mesh.indices.is_empty()) {
        let (part, first) = (&model.mesh, mesh.positions.len() as u32);
        let material = part.material_id.and_then(|id| materials.get(id));
        names.insert(&model.name);
        textures.extend(material.and_then(|material| material.diffuse_texture.as_ref()));
        let triple = |values: &[f64], index: usize| {
            (values.len() == part.positions.len()).then(|| DVec3::from_slice(&values[3 * index..]).as_vec3())
        };
        for (index, position) in part.positions.chunks_exact(3).enumerate() {
            mesh.positions.push(DVec3::from_slice(position));
            normals.push(triple(&part.normals, index).and_then(Vec3::try_normalize));
            let diffuse =
                material.and_then(|material| material.diffuse).map(|color| DVec3::from(color).as_vec3());
            colors.push(triple(&part.vertex_color, index).or(diffuse));
            uvs.push(
                (part.texcoords.len() * 3 == part.positions.len() * 2)
                    .then(|| DVec2::from_slice(&part.texcoords[2 * index..]).as_vec2()),
            );
        }
        let mut rest = &part.indices[..];
        let mut arities = part.face_arities.iter();
        while let Some((face, after)) =
            rest.split_at_checked(arities.next().map_or(3, |&arity| arity as usize))
        {
            triangulate(&face.iter().map(|index| first + index).collect::<Vec<_>>(), &mut mesh);
            rest = after;
        }
    }
    ensure!(!mesh.triangles.is_empty(), "it has no faces");
    ensure!(
        mesh.positions.iter().all(|position| position.as_vec3().is_finite()),
        "one of its vertices is not a finite number"
    );

    mesh.objects = names.len();
    mesh.normals = normals.into_iter().collect::<Option<_>>().unwrap_or_default();
    mesh.uvs = filled(uvs, Vec2::ZERO);
    mesh.colors = filled(colors, Vec3::splat(0.8));
    // Some programs write colours as bytes.
    if mesh.colors.iter().any(|color| color.max_element() > 1.5) {
        mesh.colors.iter_mut().for_each(|color| *color /= 255.0);
    }
    match textures.first() {
        Some(texture) if textures.len() == 1 => mesh.texture = Some(folder.join(texture)),
        Some(_) => {
            mesh.notes.push(format!("its {} pictures are left out: a mesh can have only one", textures.len()))
        }
        None => {}
    }
    Ok(mesh)
}

/// Nothing if no vertex has the attribute; else `missing` for those without.
fn filled<T: Copy>(values: Vec<Option<T>>, missing: T) -> Vec<T> {
    if values.iter().all(Option::is_none) {
        Vec::new()
    } else {
        values.iter().map(|value| value.unwrap_or(missing)).collect()
    }
}

/// Adds a planar face, which may be concave.
fn triangulate(face: &[u32], mesh: &mut Mesh) {
    if let &[a, b, c] = face {
        return mesh.triangles.push([a, b, c]);
    }
    let Some(&first) = face.first() else { return };
    let corners: Vec<DVec3> =
        face.iter().map(|&index| mesh.positions[index as usize] - mesh.positions[first as usize]).collect();
    let Some(normal) = corners.windows(2).map(|pair| pair[0].cross(pair[1])).sum::<DVec3>().try_normalize()
    else {
        return;
    };
    let (u, v) = normal.any_orthonormal_pair();
    let mut indices: Vec<u32> = Vec::new();
    earcut::Earcut::new().earcut(
        corners.iter().map(|corner| [corner.dot(u), corner.dot(v)]),
        &[],
        &mut indices,
    );
    for triangle in indices.as_chunks::<3>().0 {
        let [a, b, c] = triangle.map(|index| index as usize);
        let agrees = (corners[b] - corners[a]).cross(corners[c] - corners[a]).dot(normal) >= 0.0;
        mesh.triangles.push(if agrees { [a, b, c] } else { [a, c, b] }.map(|corner| face[corner]));
    }
}
