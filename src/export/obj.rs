//! Wavefront OBJ.

use std::io::Write;

use anyhow::Result;

use crate::geo::Mesh;

/// Coordinates are written in full, so that vertices which are equal stay equal.
pub(super) fn write(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    let unit = if mesh.is_in_millimetres { "millimetres" } else { "the source's coordinates" };
    writeln!(file, "# x east, y north, z up, in {unit}")?;
    if mesh.notes.iter().any(|note| note == Mesh::LOCAL_AXES_NOTE) {
        writeln!(file, "# but {}", Mesh::LOCAL_AXES_NOTE)?;
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_repeats_only_the_note_on_the_axes() {
        let notes = vec!["x and y are\nv 1 2 3".to_owned(), Mesh::LOCAL_AXES_NOTE.to_owned()];
        let mut file = Vec::new();
        write(&Mesh { notes, ..Mesh::default() }, &mut file).unwrap();
        let text = String::from_utf8(file).unwrap();
        assert_eq!(Vec::from_iter(text.lines().skip(1)), [format!("# but {}", Mesh::LOCAL_AXES_NOTE)]);
    }
}
