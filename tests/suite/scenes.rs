//! Scene files, built-in scenes, and the framebuffer that they are drawn to.

use hachure::render::Catalog;
use hachure::scene::Kind;

use crate::support::{Folder, Grid, builtin, flip, picture, with};

#[test]
fn both_queue_modes_draw_the_same() {
    let scene = builtin("stepped", "size=96x72 terrain.resolution=64");
    assert!(picture(&scene) == picture(&with(&scene, "queue=graphics")));
}

/// At 16 samples a side this picture takes 3 x 1 tiles; at 6 it takes one.
#[test]
fn tiles_join_without_seams() {
    let scene = builtin("stepped", "size=601x40 terrain.resolution=48 camera.zoom=30 stepped.tops=triangles");
    let (tiled, whole) = (picture(&with(&scene, "supersample=16")), picture(&with(&scene, "supersample=6")));
    assert!(flip(&whole, &tiled) < 0.02);
    assert!(tiled.iter().zip(whole.iter()).all(|(a, b)| a.abs_diff(*b) < 30));
}

#[test]
fn errors_give_their_location_and_a_suggestion() {
    let cases = [
        ("[stepped]\nstpes = 3", "s.toml:3:1: unknown key `stepped.stpes`; did you mean `stepped.steps`?"),
        ("[camera]\nblend = 1", "did you mean `stepped.blend`?"),
        ("stepped.blend = 1.5", "s.toml:2:17: `stepped.blend` takes a number from 0 to 1, not 1.5"),
        ("stepped.blend = nan", "takes a number from 0 to 1"),
        ("stepped.steps = 2.5", "takes a whole number"),
        ("preset = 'papr'", "s.toml:2:10: `preset` cannot be `papr`; did you mean `paper`?"),
        ("camera.target = [1, 2]", "takes a list of 3"),
        ("camera = 3", "`camera` is a section"),
        ("size = '0x5'", "takes a size"),
        (
            "stepped.steps = 3\nstepped.interval = 2",
            "s.toml:3:9: `stepped.interval` and `stepped.steps` exclude each other",
        ),
        ("[[keyframes]]\ntime = 1\n[[keyframes]]\ntime = 1", "s.toml:5:8: `time` must be"),
        ("[[keyframes]]\ntime = 1\nterrain.seed = 2", "`terrain.seed` cannot change over time"),
        ("size = ", "s.toml:2:8:"),
    ];
    let message = |text: &str| Catalog::default().from_text("s.toml", text).unwrap_err().to_string();
    for (text, expected) in cases {
        let message = message(&format!("version = 1\n{text}"));
        assert!(message.contains(expected), "{message}");
    }
    assert!(message("").contains("must begin with `version = 2`"));
    assert!(message("version = 3").contains("needs a newer hachure"));
}

#[test]
fn every_scene_reads_back_from_its_own_text() {
    let catalog = Catalog::default();
    for mut scene in catalog.scenes().unwrap() {
        scene.set("title", "quotes \" and \\ and\nlines").unwrap();
        assert_eq!(
            catalog.from_text("again", &scene.document().to_toml()).unwrap().document(),
            scene.document()
        );
    }
}

#[test]
fn every_parameter_has_help_and_accepts_its_default() {
    let catalog = Catalog::default();
    let mut scene = catalog.from_text("all", "version = 1").unwrap();
    for declared in catalog.declarations().iter() {
        scene
            .set_value("techniques", &catalog.techniques().iter().map(|technique| technique.name).collect())
            .unwrap();
        scene.set_value(&declared.key, &declared.default).unwrap();
        assert!(declared.help.ends_with('.'), "{}", declared.key);
        if let Kind::Choice { choices } = &declared.kind {
            assert!(choices.iter().all(|choice| choice.help.ends_with('.')), "{}", declared.key);
        }
    }
}

#[test]
fn an_explicit_key_wins_over_presets_exclusive_keys_and_keyframes() {
    let resolved = crate::support::renderer(&builtin(
        "stepped",
        "stepped.tessellation=compute preset=paper stepped.steps=5",
    ));
    let document = resolved.scene().document();
    assert_eq!(
        (document.get("stepped.tessellation").unwrap().as_str(), document.get("stepped.interval")),
        (Some("compute"), None)
    );
    let azimuth = |keys| builtin("stepped-mountains", keys).document().settings(3.0).unwrap().camera.azimuth;
    assert_eq!((azimuth(""), azimuth("camera.azimuth=10")), (295.0, 10.0));
}

#[test]
fn data_is_found_beside_the_scene_or_in_a_data_folder() {
    let folder = Folder::new();
    let scene = "version = 1\ntechniques = ['stepped']\nsize = '32x24'\nterrain.file = 'hill.tif'";
    folder.write("a/scene.toml", scene);
    folder.write("b/scene.toml", scene);
    folder.geotiff("a/hill.tif", &Grid::new(4, 4, |x, y| x * y));
    folder.run("render a/scene.toml -o a.png").succeeds();
    folder.run("render b/scene.toml -o b.png").fails(1, &["hill.tif", "--data"]);
    folder.run("render b/scene.toml -o b.png --data .").succeeds();
    folder.geotiff("c/hill.tif", &Grid::new(4, 4, |x, _| x));
    folder.run("render b/scene.toml -o b.png --data .").fails(1, &["differ"]);
}
