//! The variants in `scenes/check/variants.toml`, against the pictures beside that file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use image::RgbImage;
use image::buffer::ConvertBuffer;
use serde::Deserialize;

use super::Rig;
use super::difference::Difference;
use crate::embedded::SCENES;
use crate::geo::decode_image;
use crate::render::{Catalog, Renderer, Scene};
use crate::scene::{Library, TomlFile};
use crate::{export, files};

#[derive(Deserialize)]
struct File {
    set: String,
    groups: Vec<Group>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    scene: String,
    #[serde(default)]
    set: String,
    variants: Vec<String>,
}

pub(super) struct Variant {
    /// The built-in scene, which also names the picture that its variants share.
    pub scene: String,
    /// The keys that all of the scene's variants have, and its own, as `key=value` words.
    common: String,
    pub keys: String,
}

/// A picture that is not the expected one.
#[derive(Debug, thiserror::Error)]
#[error("the picture differs from its reference by {:.1} times the limit", .difference.worst())]
pub(super) struct Mismatch {
    stem: String,
    expected: RgbImage,
    drawn: RgbImage,
    difference: Difference,
}

impl Mismatch {
    /// Writes both pictures into `folder`, and returns their names.
    pub fn save(&self, folder: &Path) -> Result<Vec<String>> {
        let save = |(role, picture): (&str, &RgbImage)| {
            let name = format!("{}.{role}.png", self.stem);
            files::write(&folder.join(&name), export::png(&picture.convert())?).map(|()| name)
        };
        [("expected", &self.expected), ("drawn", &self.drawn)].into_iter().map(save).collect()
    }
}

fn embedded(name: &str) -> Option<&'static [u8]> {
    SCENES.files().find(|(path, _)| path.strip_prefix("check/") == Some(name)).map(|(_, bytes)| bytes)
}

impl Variant {
    pub fn all() -> Result<Vec<Self>> {
        let text =
            String::from_utf8_lossy(embedded("variants.toml").context("the list of variants is missing")?);
        let File { set, groups } = TomlFile::embedded("variants.toml", &text).parse(1)?;
        let variants = groups.iter().flat_map(|group| {
            group.variants.iter().map(|keys| Self {
                scene: group.scene.clone(),
                common: format!("{set} {}", group.set),
                keys: keys.clone(),
            })
        });
        Ok(variants.collect())
    }

    pub fn name(&self) -> String {
        format!("{}: {}", self.scene, self.keys)
    }

    /// Its name as that of a file, with only the last part of each key.
    pub fn stem(&self) -> String {
        let words = self.keys.split(' ').filter_map(|word| word.split_once('='));
        let parts = words.map(|(key, value)| format!("+{}-{value}", key.rsplit('.').next().unwrap_or(key)));
        self.scene.clone() + &String::from_iter(parts)
    }

    /// It takes no tuning, so that it is the variant that it names.
    pub fn open(&self, glsl: &str) -> Result<Scene> {
        let mut scene = Catalog::default().open(&self.scene, &[])?;
        for word in [&self.common, &self.keys].iter().flat_map(|words| words.split_whitespace()) {
            let (key, value) = word.split_once('=').with_context(|| format!("`{word}` has no value"))?;
            scene.set(key, value)?;
        }
        scene.set("glsl", glsl)?;
        Ok(scene)
    }

    pub fn draw(&self, rig: &Rig) -> Result<RgbImage> {
        let scene = self.open(&rig.glsl)?;
        let time = scene.document().settings(0.0)?.time.unwrap_or(0.0);
        Ok(Renderer::new(&rig.gpu, &scene, &Library::default())?.picture(time)?.convert())
    }

    /// Its scene's picture, and the one that it must draw, which may be the same.
    pub fn references(&self) -> Result<[RgbImage; 2]> {
        let shared = embedded(&format!("{}.png", self.scene)).context("it has no reference")?;
        let own = embedded(&format!("{}.png", self.stem())).unwrap_or(shared);
        Ok([decode_image(shared)?.into_rgb8(), decode_image(own)?.into_rgb8()])
    }

    pub fn check(&self, rig: &Rig) -> Result<()> {
        let (drawn, [_, expected]) = (self.draw(rig)?, self.references()?);
        let difference = Difference::of_scene(&self.scene, &expected, &drawn);
        ensure!(difference.worst() < 1.0, Mismatch { stem: self.stem(), expected, drawn, difference });
        Ok(())
    }
}
