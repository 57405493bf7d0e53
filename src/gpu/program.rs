//! What a pass runs: shader files, defines and fixed-function state.

/// The description of a pipeline. It is cheap to make each frame; the pipeline is built once and cached.
///
/// Draws take triangle lists, counter-clockwise from the front, and test depth if their target has it.
///
/// ```
/// use hachure::gpu::Program;
///
/// let files = ["kit/fullscreen.vert", "mine/haze.frag"];
/// let permutation = |steps: u32| Program::new(files).define("STEPS", steps).flag("DITHER", true).blended();
/// // Equal descriptions share one pipeline.
/// assert!(permutation(8) == permutation(8) && permutation(8) != permutation(16));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Program {
    pub(super) files: Vec<String>,
    pub(super) defines: Vec<(String, String)>,
    pub(super) cull: bool,
    pub(super) blend: bool,
    pub(super) writes_depth: bool,
    pub(super) points: bool,
}

impl Program {
    /// One `.comp` file, or the `.vert`, `.geom`, `.task`, `.mesh` and `.frag` files of a draw.
    pub fn new<'a>(files: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            files: files.into_iter().map(str::to_owned).collect(),
            defines: Vec::new(),
            cull: false,
            blend: false,
            writes_depth: true,
            points: false,
        }
    }

    /// Defines a macro in every stage.
    #[must_use]
    pub fn define(mut self, name: &str, value: impl ToString) -> Self {
        self.defines.push((name.to_owned(), value.to_string()));
        self
    }

    /// Defines a macro as 1 or 0, for `#if`.
    #[must_use]
    pub fn flag(self, name: &str, on: bool) -> Self {
        self.define(name, u8::from(on))
    }

    /// Blends its colours over the target, with premultiplied alpha.
    #[must_use]
    pub fn blended(self) -> Self {
        Self { blend: true, ..self }
    }

    /// [`blended`](Self::blended), with a depth test but no depth writes.
    #[must_use]
    pub fn overlay(self) -> Self {
        Self { writes_depth: false, ..self.blended() }
    }

    /// Takes points, for a geometry shader to expand.
    #[must_use]
    pub fn points(self) -> Self {
        Self { points: true, ..self }
    }

    /// Whether triangles seen from behind are dropped.
    #[must_use]
    pub fn cull_back_faces(self, cull: bool) -> Self {
        Self { cull, ..self }
    }
}
