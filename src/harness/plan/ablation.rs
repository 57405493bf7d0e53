//! The steps from the preset `paper` to `tuned`, one key at a time, and `tuned` without each.

use anyhow::{Result, bail, ensure};
use indexmap::IndexMap;

use crate::gpu::DeviceInfo;
use crate::render::Scene;
use crate::scene::{BadSetting, value_text};
use crate::words;

pub(super) struct Step {
    pub name: String,
    pub scene: Scene,
    /// The index of the step that it is compared with: `paper` on the way, and `tuned` if it leaves a key out.
    pub baseline: usize,
}

/// The values of `paper` and of `tuned`, for each key in which they differ.
fn differences(scene: &Scene, device: &DeviceInfo) -> Result<IndexMap<String, [String; 2]>> {
    let mut all = IndexMap::<String, [String; 2]>::new();
    for (side, preset) in ["paper", "tuned"].into_iter().enumerate() {
        let mut scene = scene.clone();
        scene.set("preset", preset)?;
        for (key, value) in scene.preset_choices(device)? {
            let default = value_text(&scene.catalog().declarations().get(&key).map_err(BadSetting)?.default);
            all.entry(key).or_insert([default.clone(), default])[side] = value;
        }
    }
    all.retain(|_, [paper, tuned]| paper != tuned);
    // The rasteriser draws what the other keys leave, so it comes last.
    all.sort_by_key(|key, _| key == "raster");
    Ok(all)
}

/// The keys in `first` are switched first. One that is written as `KEY=OFF` has that value until it is switched.
pub(super) fn steps(scene: &Scene, device: &DeviceInfo, first: &[String]) -> Result<Vec<Step>> {
    let mut keys = differences(scene, device)?;
    for (key, off) in first.iter().filter_map(|named| named.split_once('=')) {
        let default = &scene.catalog().declarations().get(key).map_err(BadSetting)?.default;
        let on = value_text(scene.document().get(key).unwrap_or(default));
        keys.entry(key.to_owned()).or_insert([String::new(), on])[0] = off.to_owned();
    }
    let first = Vec::from_iter(first.iter().map(|named| named.split('=').next().unwrap_or_default()));
    ensure!(!keys.is_empty(), BadSetting(format!("`paper` and `tuned` do not differ in {}", scene.name())));
    if let Some(key) = first.iter().find(|key| !keys.contains_key(**key)) {
        let hint = words::suggest(key, keys.keys());
        bail!(BadSetting(format!(
            "--ablate names `{key}`, in which `paper` and `tuned` do not differ here{hint}"
        )));
    }
    keys.sort_by_key(|key, _| first.iter().position(|named| named == key).unwrap_or(first.len()));
    let step = |name: String, baseline: usize, is_tuned: &dyn Fn(usize) -> bool| {
        let mut scene = scene.clone();
        scene.set("preset", "tuned")?;
        for (index, (key, values)) in keys.iter().enumerate() {
            scene.set(key, &values[usize::from(is_tuned(index))])?;
        }
        Ok(Step { name, scene, baseline })
    };
    let added = keys.iter().enumerate().map(|(last, (key, [_, tuned]))| {
        let end = if last + 1 == keys.len() { " (tuned)" } else { "" };
        step(format!("add {key}={tuned}{end}"), 0, &|index| index <= last)
    });
    let left_out = keys.iter().enumerate().filter(|_| keys.len() > 1).map(|(out, (key, [paper, _]))| {
        step(format!("tuned but {key}={paper}"), keys.len(), &|index| index != out)
    });
    [step("paper".to_owned(), 0, &|_| false)].into_iter().chain(added).chain(left_out).collect()
}
