//! What goes to GDAL, and what never does.

use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use super::{inspect, with_cases};
use crate::support::{Folder, Run};

fn gdal(folder: &Folder, command: &str) {
    let (program, arguments) = command.split_once(' ').unwrap();
    Run::from(
        Command::new(program).args(arguments.split(' ')).current_dir(folder.path("")).output().unwrap(),
    )
    .succeeds();
}

fn vrt(size: u32, band: &str) -> String {
    format!(
        r#"<VRTDataset rasterXSize="{size}" rasterYSize="30"><VRTRasterBand dataType="Float32" band="1" {band}</VRTRasterBand></VRTDataset>"#
    )
}

fn source(name: &str) -> String {
    format!(r#"><SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename></SimpleSource>"#)
}

#[test]
fn inspect_names_the_reader_and_without_gdal_the_format() {
    let folder = with_cases(&["hill.tif", "netcdf-4.nc"]);
    assert_eq!(inspect(&folder, "hill.tif")["reader"], "built-in (GeoTIFF)");
    assert_eq!(inspect(&folder, "netcdf-4.nc")["reader"], "GDAL (netCDF)");
    let mut without = folder.command("");
    without.arg("inspect").arg(folder.path("netcdf-4.nc")).env("PATH", folder.path(""));
    Run::from(without.output().unwrap()).fails(1, &["netcdf-4.nc", "NetCDF", "gdal-bin"]);
}

#[test]
fn inspect_takes_lines_for_an_overlay_with_any_reader() {
    let folder = Folder::new();
    folder.write(
        "walk.geojson",
        json!({ "type": "LineString", "coordinates": [[7, 46], [8, 47]] }).to_string(),
    );
    for name in ["walk.geojson", "walk.shp", "walk.gpkg", "walk.kml"] {
        if name != "walk.geojson" {
            gdal(&folder, &format!("ogr2ogr {name} walk.geojson"));
        }
        let facts = inspect(&folder, name);
        assert_eq!([&facts["kind"], &facts["lines"]], [&json!("overlay"), &json!(1)], "{name}");
        folder.run(&format!("render {name} --technique water -o a.png")).fails(1, &[name, "`--overlay`"]);
    }
}

#[test]
fn a_name_is_never_an_option_or_a_command() {
    let folder = with_cases(&["netcdf-4.nc"]);
    let name = "--config;$(touch${IFS}made)`id`.nc";
    std::fs::rename(folder.path("netcdf-4.nc"), folder.path(name)).unwrap();
    let mut command = folder.command("");
    let run = Run::from(command.args(["inspect", "--", name]).current_dir(folder.path("")).output().unwrap());
    assert!(
        run.succeeds().out.contains("max: 400") && std::fs::read_dir(folder.path("")).unwrap().count() == 1
    );
}

#[test]
fn nothing_is_fetched_and_no_code_runs() {
    let (folder, server) = (with_cases(&["hill.tif"]), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/dem.tif", server.local_addr().unwrap());
    let python = r#"subClass="VRTDerivedRasterBand"><PixelFunctionType>f</PixelFunctionType><PixelFunctionLanguage>Python</PixelFunctionLanguage>"#;
    folder.write("inner.vrt", vrt(40, &source(&format!("/vsicurl/{url}"))));
    let refused = [
        (vrt(40, &source(&url)), "only local files"),
        (
            vrt(40, &source(&format!("/vsizip/&#47;vsicurl/{}", url.replace(':', "&#58;")))),
            "only local files",
        ),
        (vrt(40, &source("inner.vrt")), "only local files"),
        (vrt(40, &source("missing.tif")), "not a file here"),
        (vrt(40, python), "holds code"),
        (
            format!("<GDAL_WMS><Service name=\"TMS\"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>"),
            "only local files",
        ),
        (vrt(2_000_000_000, &source("hill.tif")), "the limit is"),
    ];
    for (text, cause) in refused {
        folder.write("a.vrt", text);
        folder.run("inspect a.vrt").fails(1, &["a.vrt", cause]);
    }
    // GDAL opens a side file that we never look into, so only its settings can stop this one.
    let flags =
        r#"<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte""#;
    for name in [url.clone(), format!("/vsicurl/{url}"), format!("/vsicurl_streaming/{url}")] {
        folder.write(
            "hill.tif.msk",
            vrt(40, &source(&name)).replace(r#"<VRTRasterBand dataType="Float32""#, flags),
        );
        folder.run("inspect hill.tif").fails(1, &["hill.tif"]);
    }
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err(), "something connected");
}

#[test]
fn a_variable_or_a_layer_is_chosen_or_the_choices_are_listed() {
    let folder = with_cases(&["hill.tif", "flat.tif", "lake-utm.geojson", "polder-sea.geojson"]);
    gdal(&folder, "gdalbuildvrt -q -separate two.vrt flat.tif hill.tif");
    gdal(&folder, "gdal_translate -q two.vrt two.nc");
    folder.run("inspect two.nc").fails(1, &["two.nc", "Band1, Band2", "terrain.variable"]);
    for chosen in ["two.nc --set terrain.variable=Band2", "two.nc/Band2", "two.vrt --set terrain.band=2"] {
        assert_eq!(inspect(&folder, chosen)["max"], 400.0, "{chosen}");
    }
    gdal(&folder, "ogr2ogr -nln lake two.gpkg lake-utm.geojson");
    gdal(&folder, "ogr2ogr -update -nln sea two.gpkg polder-sea.geojson");
    folder.run("inspect two.gpkg").fails(1, &["two.gpkg", "lake, sea"]);
    assert_eq!(inspect(&folder, "two.gpkg/sea")["low"], json!([499_000.0, 4_999_000.0]));
}

#[test]
fn what_gdal_writes_as_several_files_or_reads_in_part_is_read_whole() {
    let folder = with_cases(&["hill.tif", "lake-utm.geojson", "grass-ascii.txt"]);
    gdal(&folder, "ogr2ogr -f LIBKML lake.kmz lake-utm.geojson");
    assert_eq!(inspect(&folder, "lake.kmz")["polygons"], 1);
    gdal(&folder, "gdal_translate -q -of RRASTER hill.tif r.grd");
    gdal(&folder, "gdal_translate -q -of netCDF -a_srs EPSG:4326 -a_ullr 11 46 10 45 hill.tif westward.nc");
    folder.write(
        "scaled.txt",
        folder.text("grass-ascii.txt").replace("cols: 40\n", "cols: 40\nmultiplier: 0.5\n"),
    );
    assert_eq!(
        ["r.grd", "westward.nc", "scaled.txt"].map(|name| inspect(&folder, name)["max"].clone()),
        [400.0, 400.0, 200.0]
    );
}

#[test]
fn control_points_place_a_grid() {
    let folder = with_cases(&["hill.tif"]);
    let points = "-gcp 0 0 1000 2000 -gcp 40 0 1400 2000 -gcp 0 30 1000 1700";
    gdal(&folder, &format!("gdal_translate -q -a_srs EPSG:32633 {points} hill.tif scanned.tif"));
    let facts = inspect(&folder, "scanned.tif");
    assert!((facts["corner"][0].as_f64().unwrap() - 1000.0).abs() < 1e-6 && facts["max"] == 400.0, "{facts}");
}
