//! What we export reads back as the same thing.

use super::{inspect, with_cases};

#[test]
fn an_exported_mask_reads_back_as_the_same_water() {
    let folder = with_cases(&["hill.tif", "custom-projection.tif"]);
    let part = "hill.tif --set terrain.bounds=500100,5000100,500900,5000700";
    for (terrain, mask) in [("hill.tif", "tif"), (part, "npy"), ("custom-projection.tif", "tif")] {
        let export = |keys: String, name: &str| {
            folder
                .run(&format!("export {terrain} --technique water water.mask --set {keys} -o {name}"))
                .succeeds();
            std::fs::read(folder.path(name)).unwrap()
        };
        let first = export("water.level=200".to_owned(), &format!("first.{mask}"));
        assert!(
            export(format!("water.mask=first.{mask}"), &format!("second.{mask}")) == first,
            "{terrain} {mask}"
        );
        assert!((0.1..0.9).contains(&inspect(&folder, &format!("first.{mask}"))["mean"].as_f64().unwrap()));
    }
    let described = std::process::Command::new("gdalsrsinfo").arg(folder.path("first.tif")).output().unwrap();
    assert!(String::from_utf8_lossy(&described.stdout).contains("+lon_0=15.004"));
}

#[test]
fn exports_keep_the_unit_of_their_heights() {
    let folder = with_cases(&["state-plane-feet.tif", "hill.tif"]);
    for (terrain, unit) in [("state-plane-feet.tif", "foot"), ("hill.tif", "metre")] {
        folder.run(&format!("export {terrain} --technique hatching hatching.heights -o a.tif")).succeeds();
        assert_eq!(inspect(&folder, "a.tif")["height_unit"], unit);
        for (product, name, words) in
            [("contours", "a.geojson", "\"height_unit\":\"foot\""), ("solid", "a.obj", "in feet")]
        {
            folder
                .run(&format!("export {terrain} --technique stepped stepped.{product} -o {name}"))
                .succeeds();
            assert_eq!(
                std::fs::read_to_string(folder.path(name)).unwrap().contains(words),
                unit == "foot",
                "{name}"
            );
        }
    }
}
