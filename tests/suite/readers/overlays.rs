//! Pictures, masks and ids line up with the terrain.

use std::fs::File;

use glam::DVec2;
use hachure::technique::Product;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use super::png;
use crate::support::{CELL, Folder, Grid, MAP, NORTH, WEST, ascii, bare, picture, renderer};

/// The corner of the tests' grids, and degrees per cell there, as PROJ gives them.
const CORNER: DVec2 = DVec2::new(-123.0, 46.05357437);
const DEGREES: DVec2 = DVec2::new(1.292667193e-04, -9.000455766e-05);

/// Whether a place, in cells of the terrain from its corner, is in a block that lies off its middle.
fn is_marked(at: DVec2) -> bool {
    (10.0..25.0).contains(&at.x) && (5.0..15.0).contains(&at.y)
}

/// The same block on pixels of a third of a cell, from 10 cells beyond the terrain.
fn marks(x: u32, y: u32) -> bool {
    is_marked((DVec2::new(x.into(), y.into()) + 0.5) / 3.0 - 10.0)
}

/// The terrain, and the block in several formats and coordinate systems.
fn files() -> (Folder, [&'static str; 4]) {
    let folder = Folder::new();
    folder.geotiff("ground.tif", &Grid::new(40, 30, |x, y| 0.1 * (x + y)));
    let grey = image::GrayImage::from_fn(180, 150, |x, y| [if marks(x, y) { 0 } else { 255 }].into());
    for (name, corner, cell) in
        [("metres", DVec2::new(WEST, NORTH), DVec2::new(CELL, -CELL)), ("degrees", CORNER, DEGREES)]
    {
        let (first, step) = (corner + cell * (0.5 / 3.0 - 10.0), cell / 3.0);
        folder.write(&format!("{name}.png"), png(grey.clone()));
        folder.write(
            &format!("{name}.pgw"),
            format!("{}\n0\n0\n{}\n{}\n{}\n", step.x, step.y, first.x, first.y),
        );
    }
    let mut encoder = TiffEncoder::new(File::create(folder.path("colours.tif")).unwrap()).unwrap();
    let mut image = encoder.new_image::<colortype::RGB8>(180, 150).unwrap();
    let corner = CORNER - 10.0 * DEGREES;
    image
        .encoder()
        .write_tag(Tag::ModelPixelScaleTag, &[DEGREES.x / 3.0, -DEGREES.y / 3.0, 0.0][..])
        .unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..]).unwrap();
    image
        .encoder()
        .write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326][..])
        .unwrap();
    image.write_data(&Vec::from_iter(grey.iter().flat_map(|&value| [value; 3]))).unwrap();
    let numbers = Grid::new(180, 150, |x, y| f32::from(!marks(x as u32, y as u32)));
    folder.write("numbers.asc", ascii(&numbers, [WEST - 10.0 * CELL, NORTH - 40.0 * CELL, CELL / 3.0], ""));
    (folder, ["metres.png", "degrees.png", "colours.tif", "numbers.asc"])
}

const PART: &str = "terrain.bounds=500050,5099750,500300,5099980";

#[test]
fn masks_line_up_by_their_coordinates_or_with_the_whole_file() {
    let (folder, names) = files();
    folder.write(
        "plain.png",
        png(image::GrayImage::from_fn(120, 90, |x, y| [if marks(x + 30, y + 30) { 0 } else { 255 }].into())),
    );
    for (name, bounds) in names.into_iter().chain(["plain.png"]).flat_map(|name| [(name, ""), (name, PART)]) {
        let scene = bare(
            &folder.path("ground.tif"),
            "water",
            &format!("water.mask={} {bounds}", folder.path(name).display()),
        );
        let Product::Raster(mask) = renderer(&scene).product("water.mask", 0.0).unwrap() else { panic!() };
        for (index, &value) in (0..).zip(&mask.values) {
            let position = mask
                .placement
                .position(DVec2::new((index % mask.size.x).into(), (index / mask.size.x).into()));
            assert_eq!(
                value == 1.0,
                is_marked(DVec2::new(position.x - WEST, NORTH - position.y) / CELL),
                "{name} {bounds} {position}"
            );
        }
    }
}

#[test]
fn pictures_and_ids_line_up_too() {
    let (folder, names) = files();
    let scene = |technique, keys: String| {
        bare(
            &folder.path("ground.tif"),
            technique,
            &format!("{MAP} {PART} size=200x200 supersample=1 {keys}"),
        )
    };
    for name in names {
        let mut renderer = renderer(&scene(
            "stepped",
            format!("stepped.steps=1 stepped.edges=0 terrain.picture={}", folder.path(name).display()),
        ));
        let (drawn, placement) = (renderer.picture(0.0).unwrap(), renderer.placement(0.0).unwrap().unwrap());
        let is_dark = |[east, south]: [f64; 2]| {
            let at =
                placement.sample(DVec2::new(WEST + east * CELL, NORTH - south * CELL)).round().as_uvec2();
            drawn[(at.x, at.y)][1] < 100
        };
        assert_eq!(
            [[10.3, 5.3], [24.7, 14.7], [9.7, 10.0], [25.3, 10.0], [15.0, 4.7], [15.0, 15.3]].map(is_dark),
            [true, true, false, false, false, false],
            "{name}"
        );
    }
    folder
        .geotiff("own.tif", &Grid::new(40, 30, |x, y| f32::from(!is_marked(DVec2::new(x.into(), y.into())))));
    let [own, other] = ["own.tif", "numbers.asc"]
        .map(|name| picture(&scene("patterns", format!("patterns.ids={}", folder.path(name).display()))));
    assert!(own == other);
}

#[test]
fn a_tiff_of_jpeg_strips_is_a_picture() {
    let (folder, mut strip) = (Folder::new(), std::io::Cursor::new(Vec::new()));
    image::RgbImage::from_pixel(16, 8, [200, 30, 30].into())
        .write_to(&mut strip, image::ImageFormat::Jpeg)
        .unwrap();
    let mut encoder = TiffEncoder::new(File::create(folder.path("a.tif")).unwrap()).unwrap();
    let mut tags = encoder.image_directory().unwrap();
    let (offset, length) =
        (tags.write_data(&strip.get_ref()[..]).unwrap() as u16, strip.get_ref().len() as u16);
    for (tag, value) in
        [(256, 16), (257, 8), (258, 8), (259, 7), (262, 6), (273, offset), (277, 3), (279, length)]
    {
        tags.write_tag(Tag::from_u16_exhaustive(tag), value).unwrap();
    }
    tags.finish().unwrap();
    let scene = bare(
        &folder.geotiff("ground.tif", &Grid::new(4, 4, |x, _| x)),
        "stepped",
        &format!("terrain.picture={}", folder.path("a.tif").display()),
    );
    let [red, green, ..] = renderer(&scene).terrain().picture.as_ref().unwrap()[(9, 4)].0;
    assert!(red.abs_diff(200) < 4 && green.abs_diff(30) < 4);
}

#[test]
fn damaged_pictures_are_read_or_refused_by_name() {
    let (folder, mut random) = (files().0, fastrand::Rng::with_seed(1));
    let whole = std::fs::read(folder.path("colours.tif")).unwrap();
    for _ in 0..60 {
        // The tags are at the end.
        let mut bytes = whole.clone();
        (0..2).for_each(|_| {
            bytes[whole.len() - random.usize(1..330)] =
                if random.bool() { random.u8(..9) } else { random.u8(..) }
        });
        let mut inspect = folder.command("");
        inspect.arg("inspect").arg(folder.write("damaged.tif", bytes)).env("HACHURE_GDAL", "off");
        let run = crate::support::Run::from(inspect.output().unwrap());
        assert!(run.code == 0 || run.code == 1 && run.err.contains("damaged.tif"), "{}", run.err);
    }
}

#[test]
fn an_overlay_that_cannot_be_aligned_reports_why() {
    let (folder, _) = files();
    let render = |name: &str| {
        folder.run(&format!(
            "render ground.tif --technique stepped --size 32x24 --set terrain.picture={name} -o out.png"
        ))
    };
    folder.write("metres.pgw", format!("1\n0\n0\n-1\n{WEST}\n{NORTH}\n"));
    assert!(render("metres.png").succeeds().err.contains("metres.png: it covers only 2"));
    folder.write("metres.pgw", "1\n0\n0\n-1\n9000\n9000\n");
    render("metres.png").fails(1, &["metres.png", "lies outside the terrain"]);
    folder.write("a.asc", ascii(&Grid::new(9, 9, |x, _| x), [WEST, NORTH, CELL], ""));
    folder
        .run("render a.asc --technique stepped --set terrain.picture=colours.tif -o out.png")
        .fails(1, &["colours.tif", "the terrain names no coordinate system"]);
    assert!(folder.run("inspect colours.tif").succeeds().out.contains("kind: picture"));
}
