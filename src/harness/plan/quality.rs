//! What is measured of a case in motion, and against which reference.

use anyhow::Result;
use serde_json::{Map, Value};

use crate::harness::record::{ABLATION, label};
use crate::render::Scene;
use crate::scene::defined_name;

/// Keys that change how a picture is made, and not what it shows, besides the techniques' variants and macros.
const HOW: [&str; 8] =
    [ABLATION, "raster", "preset", "supersample", "tuning", "queue", "glsl", "terrain.level"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct MotionMeasures {
    pub flicker: bool,
    pub pops: bool,
    /// Whether a few frames are kept for the report.
    pub clip: bool,
}

impl MotionMeasures {
    pub const NONE: Self = Self { flicker: false, pops: false, clip: false };

    pub fn and(self, other: Self) -> Self {
        Self {
            flicker: self.flicker || other.flicker,
            pops: self.pops || other.pops,
            clip: self.clip || other.clip,
        }
    }
}

#[derive(Clone)]
pub(crate) struct ReferencePlan {
    pub scene: Scene,
    /// What it sets in the scene that was swept.
    pub keys: String,
}

impl ReferencePlan {
    /// For the case of a sweep over `scene` that has `params`. Of those it takes the ones that change what is shown, so
    /// that the variants of one picture share it. The user's `keys` come last.
    pub fn new(scene: &Scene, params: &Map<String, Value>, keys: &[(String, String)]) -> Result<Self> {
        let is_variant = |key: &str| {
            scene.techniques().iter().any(|it| it.variants.iter().any(|variants| variants.key == key))
        };
        let mut all = params.clone();
        all.retain(|key, _| !HOW.contains(&key.as_str()) && !is_variant(key) && defined_name(key).is_none());
        all.extend([("preset".to_owned(), "paper".into()), ("supersample".to_owned(), 4.into())]);
        for (key, text) in keys {
            all.insert(key.clone(), scene.parse(key, text)?);
        }
        let mut scene = scene.clone();
        all.iter().try_for_each(|(key, value)| scene.set_value(key, value))?;
        for key in scene.idle_defines()?.iter().filter(|key| !all.contains_key(*key)) {
            scene.set(key, "auto")?;
        }
        Ok(Self { scene, keys: crate::files::conceal_home(&label(&all)) })
    }
}
