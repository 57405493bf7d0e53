//! Deferred shading of the patterns, by the paper's interpreter, by a shader permutation for each list of layers, or
//! from a baked tile.
//!
//! A look is a pattern as the shaders see it: a background colour and a range of layers.

use anyhow::Result;
use glam::{UVec2, Vec3};

use super::glyphs::Glyphs;
use super::library::{Layer, Pattern};
use super::params::{Evaluation, Filter, LayerKind};
use crate::geo::Picture;
use crate::gpu::{Background, DrawPass, Format, Frame, Gpu, Image, Pass, Program, Target};
use crate::kit::texture::{self, Sampling};
use crate::kit::tile_classification::TileClassification;

/// The G-buffer has 6 bits for the shader permutation. Further patterns use the general interpreter, which is number 0.
const MAX_PERMUTATIONS: usize = 64;
/// The most layers that one merged shader holds. Some devices run every pattern's code for every sample.
const MAX_MERGED_LAYERS: usize = 24;
/// The side of a baked tile, in pattern units and in texels.
const TILE_UNITS: f32 = 16.0;
const TILE_TEXELS: u32 = 512;
/// The layers in one row of their texture.
const LAYERS_PER_ROW: u32 = 256;

crate::shader_struct! {
    /// As `glsl/patterns/shade.frag` describes it.
    struct Look { ground: Vec3, layers: u32 }
}

/// The kinds of layer, besides hatches, that a shader has code for.
#[derive(Clone, Copy, Default, PartialEq)]
struct LayerKinds {
    glyphs: bool,
    noise: bool,
}

/// What a shader permutation can draw.
#[derive(PartialEq)]
enum Repertoire {
    /// Any pattern with these kinds of layer, by interpreting it.
    Kinds(LayerKinds),
    /// This list of layers, by generated code or from a tile.
    Layers(Vec<Layer>),
    /// Every look, each by the generated code of its layers.
    Looks(Vec<Vec<Layer>>),
}

/// A shader permutation, which several patterns may share.
struct Permutation {
    repertoire: Repertoire,
    tile: Option<Image>,
    /// Whether its shader is compiled.
    is_ready: bool,
}

/// What the shaders depend on, besides the layers.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ShaderOptions {
    pub evaluation: Evaluation,
    pub merging: bool,
    pub filter: Filter,
    pub has_colors: bool,
    pub has_legend: bool,
    pub has_light_map: bool,
    pub is_landscape: bool,
    /// Whether the patterns are draped over the ground of another technique.
    pub is_draped: bool,
    /// Whether a face may occlude itself, and so needs silhouettes from depth.
    pub self_occludes: bool,
}

struct GlyphAtlas {
    glyph_count: usize,
    image: Image,
}

pub(super) struct Evaluator {
    options: ShaderOptions,
    /// The first is the interpreter for every kind of layer in the scene.
    permutations: Vec<Permutation>,
    /// One for each permutation. They hold generated GLSL, which is too slow to write out in every frame.
    programs: Vec<Program>,
    /// The permutation of each look.
    assigned: Vec<usize>,
    /// `None` until patterns are loaded.
    layers: Option<Image>,
    looks: Option<Image>,
    atlas: Option<GlyphAtlas>,
    background: Background,
}

impl Evaluator {
    pub fn new(options: ShaderOptions) -> Self {
        Self {
            options,
            permutations: Vec::new(),
            programs: Vec::new(),
            assigned: Vec::new(),
            layers: None,
            looks: None,
            atlas: None,
            background: Background::default(),
        }
    }

    /// Uploads `patterns`, which become the looks of the same numbers, and assigns their permutations.
    pub fn load(
        &mut self,
        frame: &mut Frame<'_>,
        patterns: &[Pattern],
        glyphs: &Glyphs,
        options: ShaderOptions,
        force: bool,
    ) -> Result<()> {
        if self.atlas.as_ref().map_or(0, |atlas| atlas.glyph_count) != glyphs.len() {
            let atlas =
                texture::upload(frame, "glyphs", &glyphs.atlas(), Sampling { linear: true, repeat: false })?;
            self.atlas = Some(GlyphAtlas { glyph_count: glyphs.len(), image: atlas });
        }
        let (previous, mut looks) = (std::mem::take(&mut self.permutations), Vec::new());
        let all = Vec::from_iter(patterns.iter().flat_map(|pattern| &pattern.layers).copied());
        (self.options, self.assigned) = (options, Vec::new());
        let interpreter = Repertoire::Kinds(LayerKinds::of(&all));
        self.permutations.push(Permutation { repertoire: interpreter, tile: None, is_ready: true });
        let (evaluation, mut first) = (options.evaluation, 0);
        // A model's faces are large and few of its tiles have two patterns, so merging would only add work there.
        let is_merged = options.merging
            && options.is_landscape
            && !evaluation.bakes_tiles()
            && all.len() <= MAX_MERGED_LAYERS;
        for Pattern { ground, layers } in patterns {
            looks.push(Look { ground: *ground, layers: first << 9 | layers.len() as u32 });
            first += layers.len() as u32;
            // Not every device skips a branch that no pixel takes, so the interpreter leaves out unused kinds too.
            let repertoire = match evaluation.has_permutations() {
                true if is_merged => Repertoire::Looks(patterns.iter().map(|it| it.layers.clone()).collect()),
                true => Repertoire::Layers(layers.clone()),
                false => Repertoire::Kinds(LayerKinds::of(layers)),
            };
            let known = self.permutations.iter().position(|permutation| permutation.repertoire == repertoire);
            let is_new = known.is_none() && self.permutations.len() < MAX_PERMUTATIONS;
            self.assigned.push(known.unwrap_or(if is_new { self.permutations.len() } else { 0 }));
            if is_new {
                // A layer with a plane of its own runs through the object, and so fits no flat tile.
                let is_baked = options.evaluation.bakes_tiles()
                    && !layers.iter().any(Layer::is_solid)
                    && !layers.is_empty();
                let kept = previous
                    .iter()
                    .find(|permutation| permutation.repertoire == repertoire && !force)
                    .and_then(|permutation| permutation.tile.clone());
                let tile = is_baked.then(|| kept.map_or_else(|| self.bake(frame, layers), Ok)).transpose()?;
                let is_ready = !options.evaluation.has_permutations();
                self.permutations.push(Permutation { repertoire, tile, is_ready });
            }
        }
        self.programs = (0..self.permutations.len()).map(|index| self.program(index)).collect();
        self.layers = Some(upload_layers(frame, all)?);
        let image = Image::new(frame.gpu(), "patterns", UVec2::new(looks.len() as u32, 1), Format::Uint4)?;
        frame.upload_image(self.looks.insert(image), 0, &looks)
    }

    /// Draws the layers into a tile that repeats, with each frequency rounded to whole periods across it.
    fn bake(&self, frame: &mut Frame<'_>, layers: &[Layer]) -> Result<Image> {
        let fitted = |layer: &Layer| {
            let fit = |axis: Vec3, step: f32| {
                let periods = axis * TILE_UNITS / step;
                (periods / periods.abs().max_element().min(1.0)).round() * step / TILE_UNITS
            };
            // Staggered rows repeat every second row.
            let is_staggered = match layer.kind() {
                LayerKind::Hatch => layer.shape.w > 1.0,
                LayerKind::Glyph => true,
                LayerKind::Noise => false,
            };
            Layer {
                along: fit(layer.along, 1.0),
                across: fit(layer.across, if is_staggered { 2.0 } else { 1.0 }),
                ..*layer
            }
        };
        let fitted = upload_layers(frame, layers.iter().map(fitted).collect())?;
        let image = Image::attachment(frame.gpu(), "a tile", UVec2::splat(TILE_TEXELS), Format::Unorm)?;
        let program = LayerKinds::of(layers)
            .define(Program::new(["kit/fullscreen.vert", "patterns/bake.frag"]))
            .define("FILTER", Filter::Analytic.shader_code())
            .define("TILE_TEXELS", TILE_TEXELS);
        frame
            .draw("bake", &program, &Target::new(&image, None).cleared([0.0; 4]))
            .read("layers", &fitted)
            .read_some("glyphs", self.atlas.as_ref().map(|atlas| &atlas.image))
            .push(LayerCount { count: layers.len() as u32 })
            .draw(3)?;
        let texels = Picture::from_raw(TILE_TEXELS, TILE_TEXELS, frame.download_image(&image)?)
            .expect("four bytes for each texel");
        texture::upload(frame, "a baked pattern", &texels, Sampling { linear: true, repeat: true })
    }

    fn program(&self, index: usize) -> Program {
        let (permutation, options) = (&self.permutations[index], self.options);
        let program = Program::new([TileClassification::VERTEX, "patterns/shade.frag"])
            .define("FILTER", options.filter.shader_code())
            .flag("COLORS", options.has_colors)
            .flag("LEGEND", options.has_legend)
            .flag("LIGHT_MAP", options.has_light_map)
            .flag("FOLDS", options.self_occludes)
            .flag("LANDSCAPE", options.is_landscape)
            .flag("DRAPED", options.is_draped)
            .flag("BAKED", permutation.tile.is_some());
        let code = |layers: &[Layer]| {
            let calls = layers.iter().map(|layer| format!("apply({},spot,ink);", layer.source()));
            format!("{{{}}}", String::from_iter(calls))
        };
        match (&permutation.repertoire, &permutation.tile) {
            (_, Some(_)) => LayerKinds::default().define(program),
            (Repertoire::Kinds(kinds), None) => kinds.define(program),
            (Repertoire::Layers(layers), None) => {
                LayerKinds::of(layers).define(program).define("EACH_LAYER", code(layers))
            }
            (Repertoire::Looks(looks), None) => {
                let cases = looks
                    .iter()
                    .enumerate()
                    .map(|(look, layers)| format!("if(look=={look}){}", code(layers)));
                LayerKinds::of(&looks.concat()).define(program).define("EACH_LAYER", String::from_iter(cases))
            }
        }
    }

    /// Returns whether each permutation is compiled, and compiles the others in the background. With `blocking` all
    /// count as compiled, and their draws wait for them.
    pub fn compile(&mut self, gpu: &Gpu, blocking: bool) -> Vec<bool> {
        if self.permutations.iter().any(|permutation| !permutation.is_ready) {
            for (permutation, program) in self
                .permutations
                .iter_mut()
                .zip(&self.programs)
                .filter(|(permutation, _)| !permutation.is_ready)
            {
                permutation.is_ready = blocking
                    || permutation.tile.is_some()
                    || self.background.is_ready(gpu, program, Format::Srgb);
            }
            self.background.keep_only(gpu, &self.programs);
        }
        self.permutations.iter().map(|permutation| permutation.is_ready).collect()
    }

    /// The permutation that draws a look: the interpreter, until the look's own is compiled.
    pub fn permutation_of(&self, look: usize) -> u32 {
        Some(self.assigned[look]).filter(|&permutation| self.permutations[permutation].is_ready).unwrap_or(0)
            as u32
    }

    pub fn permutations(&self) -> u32 {
        self.permutations.len() as u32
    }

    /// The permutations that draw some look.
    pub fn in_use(&self) -> impl Iterator<Item = usize> {
        (0..self.permutations.len()).filter(move |index| {
            (0..self.assigned.len()).any(|look| self.permutation_of(look) as usize == *index)
        })
    }

    /// How many permutations are still being compiled.
    pub fn pending(&self) -> usize {
        self.permutations.iter().filter(|permutation| !permutation.is_ready).count()
    }

    /// Deferred shading: each permutation in use draws the screen tiles that were classified for it. `bind` adds the
    /// resources that all share.
    pub fn shade(
        &self,
        frame: &mut Frame<'_>,
        target: &Target,
        screen_tiles: &TileClassification,
        bind: impl for<'p, 'f> Fn(Pass<'p, 'f, DrawPass<'p>>) -> Pass<'p, 'f, DrawPass<'p>>,
    ) -> Result<()> {
        for index in self.in_use() {
            let pass = bind(frame.draw("shade", &self.programs[index], target))
                .read_some("layers", self.layers.as_ref())
                .read_some("looks", self.looks.as_ref());
            let pass = pass
                .read_some("glyphs", self.atlas.as_ref().map(|atlas| &atlas.image))
                .read_some("tile", self.permutations[index].tile.as_ref());
            screen_tiles.draw(pass.push(PermutationIndex { permutation: index as u32 }), index)?;
        }
        Ok(())
    }
}

crate::shader_struct! {
    struct PermutationIndex { permutation: u32 }
    struct LayerCount { count: u32 }
}

/// The texture that `layer_at` in `glsl/patterns/layers.glsl` reads.
fn upload_layers(frame: &mut Frame<'_>, mut layers: Vec<Layer>) -> Result<Image> {
    let rows = (layers.len() as u32).div_ceil(LAYERS_PER_ROW).max(1);
    layers.resize((rows * LAYERS_PER_ROW) as usize, bytemuck::Zeroable::zeroed());
    let image = Image::new(frame.gpu(), "layers", UVec2::new(4 * LAYERS_PER_ROW, rows), Format::Uint4)?;
    frame.upload_image(&image, 0, &layers)?;
    Ok(image)
}

impl LayerKinds {
    fn of(layers: &[Layer]) -> Self {
        layers.iter().fold(Self::default(), |kinds, layer| match layer.kind() {
            LayerKind::Hatch => kinds,
            LayerKind::Glyph => Self { glyphs: true, ..kinds },
            LayerKind::Noise => Self { noise: true, ..kinds },
        })
    }

    /// Adds the macros of `glsl/patterns/layers.glsl`.
    fn define(self, program: Program) -> Program {
        program
            .flag("GLYPHS", self.glyphs)
            .flag("NOISES", self.noise)
            .define("LAYERS_PER_ROW", LAYERS_PER_ROW)
            .define("TILE_UNITS", format!("{TILE_UNITS:?}"))
    }
}
