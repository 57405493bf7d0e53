//! Binary STL.

use std::io::Write;

use anyhow::Result;
use glam::DVec3;
use rayon::prelude::*;

use crate::geo::Mesh;

/// STL has 32-bit numbers, which round a UTM northing to half a metre. A mesh that they would damage is moved to the origin.
pub(super) fn write(mesh: &Mesh, file: &mut dyn Write, notes: &mut Vec<String>) -> Result<()> {
    let (low, high) = mesh.bounds();
    let distinct = |shift: DVec3| {
        let rounded = mesh.positions.par_iter().map(|at| (at - shift).as_vec3().to_array().map(f32::to_bits));
        let mut rounded = Vec::from_par_iter(rounded);
        rounded.par_sort_unstable();
        rounded.chunk_by(|a, b| a == b).count()
    };
    let middle = low.midpoint(high).round().with_z(0.0);
    // Rounding would then move a vertex by a ten-thousandth of the mesh's size.
    let is_far = middle.abs().max_element() > 1600.0 * (high - low).truncate().max_element();
    let shift = if is_far || distinct(DVec3::ZERO) < distinct(middle) { middle } else { DVec3::ZERO };
    if shift != DVec3::ZERO {
        notes.push(format!(
            "STL cannot hold these coordinates, so {} is taken from x and {} from y",
            shift.x, shift.y
        ));
    }
    let unit = if mesh.is_in_feet { " in feet" } else { "" };
    write!(
        file,
        "{:<80.80}",
        format!("hachure: x east from {}, y north from {}, z up{unit}", shift.x, shift.y)
    )?;
    file.write_all(&u32::try_from(mesh.triangles.len())?.to_le_bytes())?;
    for corners @ [a, b, c] in mesh.corners() {
        let normal = (b - a).cross(c - a).normalize_or_zero().as_vec3();
        let ([a, b, c], mut facet) = (corners.map(|corner| (corner - shift).as_vec3()), [0; 50]);
        let numbers = [normal, a, b, c].map(|vector| vector.to_array().map(f32::to_le_bytes));
        facet[..48].copy_from_slice(numbers.as_flattened().as_flattened());
        file.write_all(&facet)?;
    }
    Ok(())
}
