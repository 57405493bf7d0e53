//! Tiles, archives, bands, and windows of large files.

use std::io::Cursor;

use hachure::technique::Product;
use serde_json::json;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;

use super::grids::{gzip, zip};
use super::{inspect, with_cases};
use crate::support::{Folder, Grid, ascii, bare, renderer};

fn heights(folder: &Folder, name: &str, keys: &str) -> hachure::geo::Raster {
    renderer(&bare(&folder.path(name), "stepped", keys)).terrain().grid("the test").unwrap().clone()
}

#[test]
fn a_folder_an_archive_and_a_list_of_tiles_are_one_grid() {
    let folder = with_cases(&["hill.tif", "tiles.zip", "tile-west.tif", "tile-east.tif"]);
    let read = |name| std::fs::read(folder.path(name)).unwrap();
    std::fs::create_dir_all(folder.path("tiles/deeper")).unwrap();
    folder.write("tiles/west.tif.gz", gzip(&read("tile-west.tif")));
    folder.write("tiles/deeper/east.zip", zip(&[("east.tif", &read("tile-east.tif"))]));
    std::fs::rename(folder.path("tiles/deeper/east.zip"), folder.path("tiles/deeper/east.tif.zip")).unwrap();
    folder.write("tiles/readme.txt", "Two tiles.");
    folder.write("list.txt", "tile-east.tif\r\ntile-west.tif\r\n");
    let tiles = format!(
        "terrain.tiles={},{}",
        folder.path("tile-west.tif").display(),
        folder.path("tile-east.tif").display()
    );
    for bounds in
        ["", "terrain.bounds=500300,5000100,500900,5000700", "terrain.bounds=500700,5000100,500900,5000700"]
    {
        let whole = heights(&folder, "hill.tif", bounds);
        for (name, keys) in [("tiles.zip", ""), ("tiles", ""), ("list.txt", ""), ("tile-west.tif", &tiles)] {
            let joined = heights(&folder, name, &format!("{keys} {bounds}"));
            assert!(joined.values == whole.values && joined.placement == whole.placement, "{name} {bounds}");
        }
    }
}

#[test]
fn tiles_meet_across_the_date_line_and_leave_voids_between_them() {
    let folder = Folder::new();
    for (name, corner) in [("a", [179.0, 0.0, 0.1]), ("b", [-180.0, 1.0, 0.1])] {
        folder.write(&format!("{name}.asc"), ascii(&Grid::new(10, 10, |x, _| x), corner, ""));
        folder.write(&format!("{name}.prj"), "GEOGCS[\"GCS_WGS_1984\"]");
    }
    let facts = inspect(&folder, ".");
    assert_eq!(
        [&facts["width"], &facts["height"], &facts["nodata_count"]],
        [&json!(20), &json!(20), &json!(200)]
    );
}

#[test]
fn an_archive_gives_what_is_needed_or_lists_the_choices() {
    let folder = with_cases(&["hill.tif", "flat.tif", "lake-utm.geojson"]);
    let [hill, flat, lake] =
        ["hill.tif", "flat.tif", "lake-utm.geojson"].map(|name| std::fs::read(folder.path(name)).unwrap());
    let both = folder.write("both.zip", zip(&[("lake.geojson", &lake), ("dem.tif", &hill)]));
    let scene = bare(&both, "water", &format!("water.shapes={}", both.display()));
    let Product::Raster(mask) = renderer(&scene).product("water.mask", 0.0).unwrap() else { panic!() };
    assert_eq!((mask.size.to_array(), mask.values.iter().sum::<f32>()), ([40, 30], 150.0));
    assert_eq!(inspect(&folder, "both.zip/lake.geojson")["kind"], "polygons");

    folder.write("two.zip", zip(&[("in/dem.tif", &hill), ("in/shade.tif", &flat)]));
    folder.run("inspect two.zip").fails(1, &["two.zip", "dem.tif and in/shade.tif"]);
    assert_eq!(inspect(&folder, "two.zip/in/dem.tif")["max"], 400.0);
    folder.run("inspect two.zip/dem.tif").fails(1, &["two.zip/dem.tif", "no such file", "in/dem.tif"]);
}

#[test]
fn a_band_can_be_chosen() {
    let folder = with_cases(&["six-bands.tif", "terrain-rgb.tif"]);
    let [first, fourth] =
        ["", "--set terrain.band=4"].map(|keys| inspect(&folder, &format!("six-bands.tif {keys}")));
    assert!(first["notes"][0].as_str().unwrap().contains("terrain.band") && fourth["notes"] == json!([]));
    assert_eq!(inspect(&folder, "terrain-rgb.tif --set terrain.band=1")["max"], 1.0);
    folder.run("inspect six-bands.tif --set terrain.band=7").fails(1, &["six-bands.tif", "no band 7"]);
}

/// The world in 72,000 x 36,000 cells, with an overview of a tenth of that. All tiles are one block of bytes, in which
/// each sample is its column, and in the overview 100 more.
fn huge_world() -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    for (width, base) in [(72_000u32, 0), (7200, 100)] {
        let mut tags = encoder.image_directory().unwrap();
        let block = Vec::from_iter((0..720 * 720).map(|index| (base + index % 720 % 100) as u8));
        let (offset, tiles) =
            (tags.write_data(&block[..]).unwrap() as u32, (width / 720 * width / 1440) as usize);
        let longs = [(254, u32::from(base > 0)), (256, width), (257, width / 2), (322, 720), (323, 720)];
        longs
            .into_iter()
            .for_each(|(tag, value)| tags.write_tag(Tag::from_u16_exhaustive(tag), value).unwrap());
        [(258, 8u16), (262, 1)]
            .into_iter()
            .for_each(|(tag, value)| tags.write_tag(Tag::from_u16_exhaustive(tag), value).unwrap());
        tags.write_tag(Tag::TileOffsets, &vec![offset; tiles][..]).unwrap();
        tags.write_tag(Tag::TileByteCounts, &vec![720u32 * 720; tiles][..]).unwrap();
        tags.write_tag(Tag::ModelPixelScaleTag, &[0.005, 0.005, 0.0][..]).unwrap();
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, -180.0, 90.0, 0.0][..]).unwrap();
        tags.write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326][..])
            .unwrap();
        tags.finish().unwrap();
    }
    bytes.into_inner()
}

#[test]
fn a_large_file_is_read_by_its_window_and_its_level() {
    let folder = Folder::new();
    folder.write("world.tif", huge_world());
    let part = heights(&folder, "world.tif", "terrain.bounds=179.98,10,-179.99,10.02");
    assert_eq!((part.size.to_array(), &part.values[..6]), ([6, 4], &[16.0, 17.0, 18.0, 19.0, 0.0, 1.0][..]));
    let coarse = heights(&folder, "world.tif", "terrain.bounds=0,0,40,20 terrain.resolution=800");
    assert!(coarse.values[..3] == [100.0, 101.0, 102.0] && coarse.notes[0].contains("overview of 800 x 400"));
}
