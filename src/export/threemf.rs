//! 3MF, for slicers. A triangle has the `color` of its object.

use std::io::{BufWriter, Write};

use anyhow::{Result, ensure};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::files::Output;
use crate::geo::Mesh;
use crate::scene::Color;

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const CONTENT_TYPES: &str = r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>"#;
const RELATIONSHIPS: &str = r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Target="/3D/3dmodel.model" Id="rel0" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>"#;
const NAMESPACES: &str = r#"xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" xmlns:m="http://schemas.microsoft.com/3dmanufacturing/material/2015/02""#;

pub(super) fn write(mesh: &Mesh, file: &mut dyn Output) -> Result<()> {
    ensure!(!mesh.triangles.is_empty(), "the mesh has no triangles");
    let mut archive = ZipWriter::new(file);
    for (name, text) in [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        archive.start_file(name, SimpleFileOptions::default())?;
        write!(archive, "{DECLARATION}\n{text}")?;
    }
    archive.start_file("3D/3dmodel.model", SimpleFileOptions::default())?;
    let mut model = BufWriter::new(&mut archive);
    let unit = match mesh {
        Mesh { is_in_millimetres: true, .. } => "millimeter",
        Mesh { is_in_feet: true, .. } => "foot",
        _ => "meter",
    };
    writeln!(
        model,
        "{DECLARATION}\n<model unit=\"{unit}\" {NAMESPACES}>\n<resources>\n<m:colorgroup id=\"1\">"
    )?;
    for index in 0..mesh.objects.len().max(1) {
        let color = mesh.objects.get(index).and_then(|object| object.attribute("color")?.parse().ok());
        writeln!(model, r#"<m:color color="{}"/>"#, color.unwrap_or(Color([200; 3])))?;
    }
    writeln!(
        model,
        "</m:colorgroup>\n<object id=\"2\" type=\"model\" pid=\"1\" pindex=\"0\"><mesh><vertices>"
    )?;
    // Slicers hold 32-bit numbers, and take a model to stand at the origin.
    let corner = mesh.bounds().0;
    for at in mesh.positions.iter().map(|position| (position - corner).as_vec3()) {
        writeln!(model, r#"<vertex x="{}" y="{}" z="{}"/>"#, at.x, at.y, at.z)?;
    }
    writeln!(model, "</vertices><triangles>")?;
    for (index, [a, b, c]) in mesh.triangles.iter().enumerate() {
        writeln!(model, r#"<triangle v1="{a}" v2="{b}" v3="{c}" pid="1" p1="{}"/>"#, mesh.owner(index))?;
    }
    writeln!(
        model,
        "</triangles></mesh></object>\n</resources>\n<build><item objectid=\"2\"/></build>\n</model>"
    )?;
    model.flush()?;
    drop(model);
    archive.finish()?;
    Ok(())
}
