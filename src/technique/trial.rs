//! The candidates that `hachure tune` compares.

/// One comparison that `hachure tune` runs: a key, and the values to time for it. A technique lists its own in
/// [`Technique::trials`](super::Technique::trials).
///
/// Keys and values are written in full, as `--set` takes them. `tune` fails on one that does not exist.
///
/// ```
/// use hachure::technique::Trial;
///
/// let trial = Trial::new("ridges.smoothing", ["separable", "direct"])
///     .with_scene("stepped-mountains")
///     .with_key("terrain.resolution", "512")
///     .with_recompute();
/// assert_eq!(trial.values, ["separable", "direct"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial {
    /// The key to choose a value for, such as `stepped.tessellation`.
    pub key: String,
    /// The candidates. Each is compared with the value that the preset `tuned` has so far, listed here or not.
    pub values: Vec<String>,
    /// A built-in scene's name or a file's path. `None` is a default scene, with generated mountains.
    pub scene: Option<String>,
    /// Keys and values that are the same for all candidates.
    pub fixed_keys: Vec<(String, String)>,
    /// Whether cached analyses are redone in every frame.
    pub recompute: bool,
}

impl Trial {
    /// Times each of `values` for `key`, in a default scene.
    pub fn new(key: impl Into<String>, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let values = values.into_iter().map(Into::into).collect();
        Self { key: key.into(), values, scene: None, fixed_keys: Vec::new(), recompute: false }
    }

    /// Runs in a built-in scene, a scene file or a data file, which must not set the trial's key, `preset` or `tuning`.
    /// If that scene does not use the technique, the technique replaces the scene's own.
    #[must_use]
    pub fn with_scene(self, scene: impl Into<String>) -> Self {
        Self { scene: Some(scene.into()), ..self }
    }

    /// Sets another key for all candidates. `hachure tune --set` overrides it.
    #[must_use]
    pub fn with_key(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.fixed_keys.push((key.into(), value.into()));
        self
    }

    /// Redoes cached analyses in every frame, as `bench --recompute` does. Use it for the variants of an analysis.
    #[must_use]
    pub fn with_recompute(self) -> Self {
        Self { recompute: true, ..self }
    }
}
