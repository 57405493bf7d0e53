//! Wavefront OBJ.

use std::io::Write;

use anyhow::Result;

use crate::geo::Mesh;

/// Coordinates are written in full, so that vertices which are equal stay equal.
pub(super) fn write(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    let unit = if mesh.is_in_millimetres { "millimetres" } else { "the source's coordinates" };
    writeln!(file, "# x east, y north, z up, in {unit}")?;
    mesh.notes
        .iter()
        .filter(|note| note.contains("x and y are"))
        .try_for_each(|note| writeln!(file, "# but {note}"))?;
    if mesh.is_in_feet {
        writeln!(file, "# heights are in feet")?;
    }
    for (index, position) in mesh.positions.iter().enumerate() {
        write!(file, "v {} {} {}", position.x, position.y, position.z)?;
        if let Some(color) = mesh.colors.get(index) {
            write!(file, " {:.4} {:.4} {:.4}", color.x, color.y, color.z)?;
        }
        writeln!(file)?;
    }
    for uv in &mesh.uvs {
        writeln!(file, "vt {} {}", uv.x, uv.y)?;
    }
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| index + 1);
        if mesh.uvs.is_empty() {
            writeln!(file, "f {a} {b} {c}")?
        } else {
            writeln!(file, "f {a}/{a} {b}/{b} {c}/{c}")?
        }
    }
    Ok(())
}
