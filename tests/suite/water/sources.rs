//! Where the water comes from, and the rasters that go out.

use glam::DVec2;
use hachure::geo::{Data, Encoding};

use super::{export, flooded};
use crate::support::{CELL, Folder, Grid, NORTH, WEST, bare, with};

/// Whether the cell at a map position is water.
fn is_water(mask: &hachure::geo::Raster, x: f64, y: f64) -> bool {
    let cell = mask.placement.sample(DVec2::new(x, y)).round().as_uvec2();
    mask.at(cell.x, cell.y) == 1.0
}

fn polygons(rings: &[&str]) -> String {
    let features: Vec<_> = rings.iter().map(|rings| format!(r#"{{"type":"Feature","properties":{{}},"geometry":{{"type":"Polygon","coordinates":[{rings}]}}}}"#)).collect();
    format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","))
}

#[test]
fn water_is_strictly_below_the_level_and_the_edge_is_no_shore() {
    let folder = Folder::new();
    let scene = flooded(&folder, &Grid::new(6, 2, |x, _| 0.1 * (5.0 - x)), "water.level=0.3");
    assert_eq!(export(&scene, "water.mask").values[..6], [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
    assert_eq!(export(&scene, "water.distance").values[..6], [0.0, 0.0, 0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn touching_polygons_merge_and_holes_and_islands_stay() {
    let folder = Folder::new();
    let west = "[[1000,1000],[1530,1000],[1470,2000],[1000,2000],[1000,1000]],[[1100,1100],[1300,1100],[1300,1300],[1100,1300],[1100,1100]]";
    let east = "[[1530,1000],[2000,1000],[2000,2000],[1470,2000],[1530,1000]]";
    let pond = "[[1180,1180],[1220,1180],[1220,1220],[1180,1220],[1180,1180]]";
    let scene =
        bare(&folder.write("lake.geojson", polygons(&[west, east, pond])), "water", "water.resolution=216");
    let mask = export(&scene, "water.mask");
    assert_eq!(
        [(1050.0, 1050.0), (1130.0, 1130.0), (1200.0, 1200.0), (980.0, 1500.0)]
            .map(|(x, y)| is_water(&mask, x, y)),
        [true, false, true, false]
    );
    let (distances, on_seam) = (
        export(&scene, "water.distance"),
        mask.placement.sample(DVec2::new(1494.0, 1600.0)).round().as_uvec2(),
    );
    assert!((distances.at(on_seam.x, on_seam.y) * 5.0 - 194f32.hypot(300.0)).abs() < 8.0);
    assert!(is_water(&export(&with(&scene, "water.invert=true"), "water.mask"), 980.0, 1500.0));
}

/// UTM zone 10 has 123° W at 500,000 m east, and 46.05° N there at 5,099,603 m north.
#[test]
fn polygons_in_degrees_line_up_with_a_projected_terrain() {
    let folder = Folder::new();
    let terrain = folder.geotiff("grid.tif", &Grid::new(100, 100, |x, y| x + y));
    let shapes = |name, rings| format!("water.shapes={}", folder.write(name, polygons(&[rings])).display());
    let scene = bare(
        &terrain,
        "water",
        &shapes("near.geojson", "[[-123.1,46.05],[-122.995,46.05],[-122.995,46.04],[-123.1,46.04]]"),
    );
    let mask = export(&scene, "water.mask");
    let probes = [(200.0, 5_099_585.0), (200.0, 5_099_620.0), (370.0, 5_099_400.0), (405.0, 5_099_400.0)];
    assert_eq!(probes.map(|(east, north)| is_water(&mask, WEST + east, north)), [true, false, true, false]);
    folder
        .run(&format!(
            "render grid.tif --technique water -o a.png --set {}",
            shapes("far.geojson", "[[-120,40],[-119,40],[-119,41]]")
        ))
        .fails(1, &["far.geojson", "outside"]);
}

#[test]
fn masks_meshes_and_flat_hollows_give_water() {
    let folder = Folder::new();
    let terrain = folder.geotiff("grid.tif", &Grid::new(40, 40, |x, y| (x - 10.0).hypot(y - 10.0).max(8.0)));
    image::GrayImage::from_fn(80, 80, |x, y| [u8::from(x >= 40 || y >= 40)].into())
        .save(folder.path("mask.png"))
        .unwrap();
    let (east, south) = (WEST + 20.0 * CELL, NORTH - 20.0 * CELL);
    folder.write(
        "pool.obj",
        format!(
            "v {WEST} {NORTH} 3\nv {WEST} {south} 3\nv {east} {south} 9\nv {east} {NORTH} 9\nf 1 2 3 4\n"
        ),
    );
    for (key, file, cells) in
        [("mask", "mask.png", 400.0), ("shapes", "pool.obj", 400.0), ("lakes", "", 197.0)]
    {
        let value = if file.is_empty() { "20".to_owned() } else { folder.path(file).display().to_string() };
        let mask = export(&bare(&terrain, "water", &format!("water.{key}={value}")), "water.mask");
        assert_eq!(
            (mask.values.iter().sum::<f32>(), mask.at(10, 10), mask.at(30, 10)),
            (cells, 1.0, 0.0),
            "{key}"
        );
    }
    assert_eq!(export(&bare(&terrain, "water", ""), "water.mask").values.iter().sum::<f32>(), 197.0);
    let alone = export(&bare(&folder.path("pool.obj"), "water", "water.resolution=106"), "water.mask");
    assert_eq!(alone.values.iter().sum::<f32>(), 100.0 * 100.0);
}

#[test]
fn rasters_go_out_north_up_and_in_place() {
    let folder = Folder::new();
    folder.geotiff(
        "grid.tif",
        &Grid::new(3, 2, |x, y| {
            if (x, y) == (0.0, 0.0) {
                1.0
            } else if (x, y) == (2.0, 1.0) {
                f32::NAN
            } else {
                -1.0
            }
        }),
    );
    for ending in ["npy", "tif"] {
        folder
            .run(&format!(
                "export grid.tif water.distance --technique water --set water.level=0 -o out.{ending}"
            ))
            .succeeds();
    }
    let expected = [0.0, 1.0, 2.0, 1.0, 2f32.sqrt(), f32::NAN].map(f32::to_le_bytes).concat();
    let array = std::fs::read(folder.path("out.npy")).unwrap();
    assert!(
        array.starts_with(
            b"\x93NUMPY\x01\x00\x76\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }"
        ) && array[128..] == expected
    );
    let [Data::Raster(source), Data::Raster(written)] =
        ["grid.tif", "out.tif"].map(|name| Data::read(&folder.path(name), Encoding::Grey).unwrap())
    else {
        panic!("not rasters")
    };
    assert_eq!((written.placement, written.at(1, 1)), (source.placement, 2f32.sqrt()));
}
