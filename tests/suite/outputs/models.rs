//! Solids to print, and sheets to cut.

use std::io::Read;

use glam::DVec2;
use hachure::geo::Drawing;
use hachure::technique::Product;

use super::geometry::volume;
use crate::support::{Folder, Grid, bare, renderer};

/// Rough hills, 590 x 390 m, with a void and a spike.
fn hills() -> Grid {
    Grid::new(60, 40, |x, y| match (x as u32, y as u32) {
        (40..46, 8..14) => f32::NAN,
        (8, 30) => 160.0,
        _ => 60.0 + 45.0 * (x / 7.0).sin() * (y / 5.0).cos() + 0.3 * (x * y).sin(),
    })
}

#[test]
fn a_simplified_solid_is_small_watertight_and_as_large_as_asked() {
    let folder = Folder::new();
    folder.geotiff("a.tif", &hills());
    let [exact, simplified, sized] =
        ["stepped.tolerance=0", "stepped.tolerance=auto", "model_size=59"].map(|key| {
            folder
                .run(&format!("export a.tif --technique stepped stepped.solid --set {key} -o a.stl"))
                .succeeds();
            let bytes = std::fs::read(folder.path("a.stl")).unwrap();
            (bytes.len(), volume(&bytes))
        });
    assert!(
        4 * simplified.0 < exact.0 && (simplified.1 / exact.1 - 1.0).abs() < 0.01,
        "{exact:?} {simplified:?}"
    );
    assert!((1000.0 * sized.1 / simplified.1 - 1.0).abs() < 1e-4);
}

#[test]
fn a_3mf_is_in_millimetres_with_a_colour_for_each_level() {
    let (folder, mut text) = (Folder::new(), String::new());
    folder.geotiff("a.tif", &hills());
    folder.run("export a.tif --technique stepped stepped.mesh --set stepped.interval=40 -o a.3mf").succeeds();
    let mut archive = zip::ZipArchive::new(std::fs::File::open(folder.path("a.3mf")).unwrap()).unwrap();
    archive.by_name("3D/3dmodel.model").unwrap().read_to_string(&mut text).unwrap();
    let model = roxmltree::Document::parse(&text).unwrap();
    let numbers = |name| {
        Vec::from_iter(model.descendants().filter_map(|node| node.attribute(name)?.parse::<f64>().ok()))
    };
    let (heights, colours) = (numbers("z"), numbers("p1"));
    assert_eq!(
        (model.root_element().attribute("unit"), numbers("x").into_iter().fold(0.0, f64::max)),
        (Some("millimeter"), 150.0)
    );
    // The levels are 0, 40, 80, 120 and 160 m, and the sixth colour is the base's.
    let top_of_first = heights.iter().copied().filter(|&z| z > 0.0).fold(f64::MAX, f64::min);
    let corners = ["v1", "v2", "v3"].map(numbers);
    for (triangle, colour) in colours.into_iter().enumerate() {
        let z = corners.each_ref().map(|corner| heights[corner[triangle] as usize]);
        let level = (z.into_iter().fold(0.0, f64::max) - top_of_first) / (40.0 * 150.0 / 590.0);
        assert_eq!(colour, if z.contains(&0.0) { 5.0 } else { level.round() });
    }
}

fn area(ring: &[DVec2]) -> f64 {
    ring.windows(2).map(|pair| pair[0].perp_dot(pair[1])).sum::<f64>().abs() / 2.0
}

#[test]
fn sheets_have_the_area_of_their_levels_and_no_tiny_piece() {
    let (folder, grid) = (Folder::new(), hills());
    let sheets = |keys: &str| {
        let scene = bare(
            &folder.geotiff("a.tif", &grid),
            "stepped",
            &format!("model_size=118 stepped.card=4 {keys}"),
        );
        let Product::Drawing(drawing) = renderer(&scene).product("stepped.sheets", 0.0).unwrap() else {
            panic!()
        };
        drawing
    };
    let layer = |drawing: &Drawing, name: &str| {
        Vec::from_iter(drawing.paths.iter().filter(|path| path.layer == name).map(|path| path.points.clone()))
    };
    let (all, handy) = (sheets("stepped.smallest_piece=0"), sheets(""));
    // At 0.2 mm to the metre a sheet stands for 20 m, so the sheets' area is the terrain's volume over that.
    let card: f64 = [("cut", 1.0), ("cut-holes", -1.0)]
        .iter()
        .map(|(name, sign)| sign * layer(&all, name).iter().map(|ring| area(ring)).sum::<f64>())
        .sum();
    let levels = grid
        .heights
        .iter()
        .filter(|height| !height.is_nan())
        .map(|height| f64::from((height / 20.0).round()));
    let expected = levels.sum::<f64>() * 4.0 * (59.0 * 39.0) / (60.0 * 40.0);
    assert!((card / expected - 1.0).abs() < 0.02, "{card} {expected}");
    let smallest =
        |drawing: &Drawing| layer(drawing, "cut").iter().map(|ring| area(ring)).fold(f64::MAX, f64::min);
    assert!(smallest(&all) < 4.0 && smallest(&handy) >= 36.0 && handy.notes[1].contains("too small"));
    assert!(
        layer(&handy, "cut").iter().all(|ring| ring.first() == ring.last())
            && !layer(&handy, "engrave").is_empty()
    );

    let export = |page: &str| {
        folder.run(&format!(
            "export a.tif --technique stepped stepped.sheets --set model_size=250 --set page={page} -o a.pdf"
        ))
    };
    export("a5").fails(1, &["a.pdf", "does not fit"]);
    let notes = export("a4").succeeds().err;
    let pages = String::from_utf8_lossy(&std::fs::read(folder.path("a.pdf")).unwrap())
        .replace(' ', "")
        .matches("/MediaBox[00841.")
        .count();
    assert!(notes.contains(&format!("note: {pages} sheets")), "{pages} {notes}");
}
