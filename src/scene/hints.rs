//! Schema annotations that only the viewer reads.

use serde::Deserialize;
use serde_json::Value;

/// What a key means to the viewer's lens tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LensRole {
    /// East and north, as fractions of the terrain's bounding box.
    Center,
    /// In lengths of the terrain. 0 turns the lens off.
    Radius,
}

#[derive(Clone, Debug)]
pub(crate) struct ViewerHints {
    /// From `extend("kinds" = [..])`: the values of its table's `kind` that a field applies to. `None` is all.
    kinds: Option<Vec<String>>,
    /// From `extend("lens" = "..")`.
    pub lens: Option<LensRole>,
}

impl ViewerHints {
    pub fn of(schema: &Value) -> Self {
        Self {
            kinds: Vec::deserialize(&schema["kinds"]).ok(),
            lens: LensRole::deserialize(&schema["lens"]).ok(),
        }
    }

    /// Whether the field has an effect in a table of this `kind`.
    pub fn applies_to(&self, kind: &str) -> bool {
        self.kinds.as_ref().is_none_or(|kinds| kinds.iter().any(|listed| listed == kind))
    }
}
