//! Comparing, editing, undoing, and files.

use super::Desktop;
use super::driver::{SCENE, Viewer, centre, row, text, texts};

#[test]
fn any_key_can_be_compared_and_a_shader_error_shows_whole() {
    let (desktop, shader) = (Desktop::new(), "own-1.glsl/stepped/sides.frag");
    let folder = &desktop.folder;
    folder.write("own.toml", SCENE);
    let Some(viewer) = Viewer::open(&desktop, "own.toml --validate") else { return };
    viewer.press("p");
    desktop.wait_for_title("own.toml (paper", ")");
    viewer.press("F3");
    viewer.wait_for_row("Left", &["paper"]);
    viewer.wait_for_row("Right", &["tuned"]);
    viewer.press("p");
    viewer.wait_for_row("Right", &["paper"]);

    viewer.click("File");
    viewer.click("Edit the shaders");
    viewer.wait_for_row("Vary", &["glsl"]);
    viewer.wait_for_row("Right", &["builtin"]);
    viewer.click("The error map");
    viewer.find("Mean FLIP error: 0.0000");
    let source = folder.text(shader);
    folder.write(shader, source.replacen('\n', "\nnonsense here;\n", 1));
    // The mouse does not move from here on.
    let is_error = |it: &&serde_json::Value| text(it).contains("sides.frag:2:");
    let failed = viewer.wait_until("error", |dump| texts(dump).any(|it| is_error(&it)));
    assert_eq!(texts(&failed).find(is_error).unwrap()["is_whole"], true);
    let end = source.rfind('}').unwrap();
    folder.write(shader, format!("{}color = vec4(1, 0, 1, 1); }}", &source[..end]));
    viewer.wait_until("difference", |dump| {
        texts(dump).any(|it| text(it).strip_prefix("Mean FLIP error: ").is_some_and(|mean| mean > "0.001"))
    });
    let errors = viewer.screenshot("own-1.png");
    assert!(errors[(0, 0)].0.iter().all(|&part| part < 9) && errors.pixels().any(|pixel| pixel[0] > 200));
    viewer.click("A wipe");
    viewer.wait_until("wipe", |dump| !texts(dump).any(|it| text(it).starts_with("Mean FLIP")));
    let wipe = viewer.screenshot("own-2.png");
    let edited = Vec::from_iter(wipe.enumerate_pixels().filter(|it| it.2.0 == [255, 0, 255]).map(|it| it.0));
    assert!(edited.len() > 50 && edited.iter().all(|&x| x <= wipe.width() / 2));

    viewer.click("glsl");
    viewer.find("Search");
    viewer.type_text("light.elev");
    viewer.wait_until("short list", |dump| !texts(dump).any(|it| text(it) == "preset"));
    viewer.click("light.elevation");
    viewer.wait_for_row("Vary", &["light.elevation"]);
    viewer.press("ctrl+b");
    let command = viewer.find("copied: ");
    let values = text(&command).split_once("--sweep light.elevation=").unwrap().1.split([',', ' ']);
    let values = Vec::from_iter(values.take(2).map(|value| value.parse::<f64>().unwrap()));
    assert_ne!(values[0], values[1]);
    viewer.press("ctrl+q");
    viewer.exits_cleanly();
}

#[test]
fn edits_start_from_the_value_in_use_and_are_not_lost() {
    let desktop = Desktop::new();
    let folder = &desktop.folder;
    folder.write("own.toml", SCENE);
    // With no scene named, it starts on one.
    let Some(viewer) = Viewer::open(&desktop, "--set terrain.resolution=32 --validate") else { return };
    let shown = viewer.wait_until("value in use", |dump| row(dump, "steps").len() == 2);
    let steps = text(&row(&shown, "steps")[0]).to_owned();
    assert!((10..30).contains(&steps.parse::<u32>().unwrap()), "{steps}");
    viewer.click_on(&row(&shown, "steps")[1]);
    let edited = viewer.wait_for_row("steps", &[&steps, "auto", "⟲"]);
    viewer.click_on(&edited[0]);
    viewer.enter("7");
    let seven = ["7", "auto", "⟲"];
    viewer.wait_for_row("steps", &seven);
    viewer.press("ctrl+z");
    viewer.wait_for_row("steps", &[&steps, "auto", "⟲"]);
    viewer.press("ctrl+shift+z");
    viewer.wait_for_row("steps", &seven);

    viewer.click("Scene: ");
    viewer.click("atlas");
    viewer.click("atlas-sea");
    viewer.find("stepped has edits that are not saved: stepped.steps.");
    viewer.click("Cancel");
    let wait_for_no =
        |gone: &str| viewer.wait_until("closing", |dump| !texts(dump).any(|it| text(it).contains(gone)));
    wait_for_no("Discard");
    viewer.wait_for_row("steps", &seven);

    viewer.press("ctrl+o");
    viewer.click("🗋 own.toml");
    viewer.press("Return");
    viewer.click("Discard");
    desktop.wait_for_title("own.toml (", ")");
    viewer.press("ctrl+z");
    desktop.wait_for_title("stepped (", ")");
    viewer.wait_for_row("steps", &seven);

    viewer.press("ctrl+q");
    viewer.click("Cancel");
    wait_for_no("Discard");
    let choose = |suggested: &str, name: &str| {
        let field = viewer.find(suggested);
        assert!(centre(&field)[1] > 300.0);
        viewer.click(suggested);
        viewer.enter(name);
        viewer.wait_for_file(name);
    };
    viewer.press("ctrl+shift+s");
    choose("stepped-1.toml", "kept.toml");
    assert!(folder.text("kept.toml").contains("stepped.steps = 7"));
    viewer.click("File");
    viewer.click("Export");
    viewer.click("stepped.contours");
    choose("stepped-1.geojson", "lines.geojson");
    folder.run("export kept.toml stepped.contours -o again.geojson").succeeds();
    assert!(folder.text("lines.geojson") == folder.text("again.geojson"));
    // Nothing is unsaved now, so it asks nothing.
    viewer.press("ctrl+q");
    viewer.exits_cleanly();
}
