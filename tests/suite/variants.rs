//! A new case of a variant's enum must fail to compile until it is handled, and a released value must keep working.

use std::path::Path;

use hachure::render::Catalog;

use crate::support::{builtin, picture, with};

/// The lines of `text` that test for one case of any of `enums`, and so take every new case for "not that one".
fn partial_tests<'a>(text: &'a str, enums: &[&str]) -> Vec<&'a str> {
    let is_partial = |line: &&str| {
        enums.iter().any(|name| {
            ["== ", "!= ", "== Some(", "!= Some(", "if let "]
                .iter()
                .any(|test| line.contains(&format!("{test}{name}::")))
                || line.split_once("matches!(").is_some_and(|(_, rest)| rest.contains(&format!(" {name}::")))
        })
    };
    text.split("#[cfg(test)]").next().unwrap().lines().filter(is_partial).collect()
}

#[test]
fn techniques_match_their_variants_exhaustively() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for folder in
        crate::support::TECHNIQUES.map(|name| format!("technique/{name}")).into_iter().chain(["kit".into()])
    {
        let params = std::fs::read_to_string(source.join(&folder).join("params.rs")).unwrap_or_default();
        let declared = params.lines().filter_map(|line| line.split_once("enum ")?.1.strip_suffix(" {"));
        let enums = Vec::from_iter(declared.chain(["Expansion", "Preset"]));
        assert!(enums.len() > 2 || folder == "kit");
        for path in
            walkdir::WalkDir::new(source.join(&folder)).into_iter().map(|entry| entry.unwrap().into_path())
        {
            let text = std::fs::read_to_string(&path).unwrap_or_default();
            found.extend(
                partial_tests(&text, &enums)
                    .iter()
                    .map(|line| format!("{}: {}", path.display(), line.trim())),
            );
        }
    }
    assert!(found.is_empty(), "use an exhaustive `match`:\n{}", found.join("\n"));
    let sample = "a == Order::Zones\nmatches!(a, Order::Zones)\nOrder::Zones => 1,\nb == Border::Top";
    assert_eq!(partial_tests(sample, &["Order"]).len(), 2);
}

#[test]
fn a_released_value_draws_what_its_new_name_does() {
    let painterly = "painterly.sky=false painterly.width=8";
    let renamed = [
        ("water", "water.resolution=48", "water.triangles", "needed", "adaptive"),
        ("patterns-canyon", "", "patterns.triangles", "needed", "adaptive"),
        ("painterly-orbit", painterly, "painterly.culling", "buried", "occlusion"),
        ("hatching", "hatching.spacing=1", "hatching.culling", "unseen", "occlusion"),
        ("hatching", "hatching.spacing=1", "hatching.culling", "unlit", "occlusion-and-light"),
    ];
    for (name, keys, key, old, new) in renamed {
        let scene = builtin(name, &format!("size=64x48 supersample=1 terrain.resolution=48 {keys}"));
        let [old_scene, new_scene] = [old, new].map(|value| with(&scene, &format!("{key}={value}")));
        assert!(picture(&old_scene) == picture(&new_scene), "{key}");
        let declared = Catalog::default().declarations().get(key).unwrap().kind.to_string();
        assert!(declared.contains(&format!("{new} (or {old})")), "{declared}");
    }
}
