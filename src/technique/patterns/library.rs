//! The pattern library: built-in patterns and the scene's own, and their layers compiled for the shaders (section 3.2).

use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use glam::{Vec2, Vec3, Vec4};
use serde::Deserialize;
use serde_json::Value;

use super::glyphs::Glyphs;
use super::params::{LayerKind, LayerParams, Operator, Params, PatternParams};
use crate::scene::Color;
use crate::words;

/// The most layers in a pattern.
const MAX_LAYERS: usize = 256;

const TEXT: &str = include_str!("library.toml");

#[derive(Deserialize)]
struct Library<L = LayerParams, P = PatternParams> {
    layers: Vec<L>,
    definitions: Vec<P>,
}

static LIBRARY: LazyLock<Library> = LazyLock::new(|| toml::from_str(TEXT).expect("the library is valid"));

/// The library's layers and patterns, as the tables that a scene would have.
#[cfg_attr(not(feature = "viewer"), expect(dead_code, reason = "only the pattern editor lists them"))]
pub(crate) fn library() -> &'static [Vec<Value>; 2] {
    static TABLES: LazyLock<[Vec<Value>; 2]> = LazyLock::new(|| {
        let Library { layers, definitions } = toml::from_str(TEXT).expect("the library is valid");
        [layers, definitions]
    });
    &TABLES
}

crate::shader_struct! {
    /// As `glsl/patterns/layers.glsl` describes it.
    pub(super) struct Layer {
        pub along: Vec3, pub across: Vec3, pub color: Vec3, pub shape: Vec4, pub mean: f32,
        pub bits: u32, pub code: u32,
    }
}

impl Layer {
    const SOLID: u32 = 16;
    const RECOLORS: u32 = 32;

    /// Decodes the two lowest bits of `code`.
    pub fn kind(&self) -> LayerKind {
        [LayerKind::Hatch, LayerKind::Glyph, LayerKind::Noise][(self.code & 3) as usize]
    }

    /// Whether it has a reference plane of its own.
    pub fn is_solid(&self) -> bool {
        self.code & Self::SOLID != 0
    }

    /// The layer as a GLSL constructor expression.
    pub fn source(&self) -> String {
        let list = |numbers: &[f32]| {
            format!(
                "vec{}({})",
                numbers.len(),
                Vec::from_iter(numbers.iter().map(|n| format!("{n:?}"))).join(",")
            )
        };
        let vectors = [self.along.as_ref(), self.across.as_ref(), self.color.as_ref()]
            .map(|vector: &[f32; 3]| list(vector));
        format!(
            "Layer({},{},{:?},{}u,{}u)",
            vectors.join(","),
            list(&self.shape.to_array()),
            self.mean,
            self.bits,
            self.code
        )
    }
}

/// A pattern that is ready to draw. Colours are linear.
#[derive(Clone, PartialEq)]
pub(super) struct Pattern {
    pub ground: Vec3,
    pub layers: Vec<Layer>,
}

/// Looks up layers and patterns by name: the scene's own first, then the built-in ones.
pub(super) struct PatternLibrary<'a> {
    params: &'a Params,
}

impl<'a> PatternLibrary<'a> {
    pub fn new(params: &'a Params) -> Result<Self> {
        let layers = Vec::from_iter(params.layers.iter().map(|layer| &layer.name));
        let patterns = Vec::from_iter(params.definitions.iter().map(|pattern| &pattern.name));
        for (key, names) in [("layers", layers), ("definitions", patterns)] {
            for (index, name) in names.iter().enumerate() {
                ensure!(!name.is_empty(), "number {} of `patterns.{key}` has no `name`", index + 1);
                ensure!(!names[..index].contains(name), "`patterns.{key}` has `{name}` twice");
            }
        }
        Ok(Self { params })
    }

    pub fn patterns(&self) -> impl Iterator<Item = &'a PatternParams> + Clone + use<'a> {
        self.params.definitions.iter().chain(&LIBRARY.definitions)
    }

    pub fn definition(&self, name: &str) -> Result<&'a PatternParams> {
        self.patterns().find(|pattern| pattern.name == name).with_context(|| {
            format!(
                "there is no pattern `{name}`{}",
                words::suggest(name, self.patterns().map(|known| &known.name))
            )
        })
    }

    pub fn pattern(&self, name: &str, glyphs: &mut Glyphs) -> Result<Pattern> {
        let (definition, known) = (self.definition(name)?, self.params.layers.iter().chain(&LIBRARY.layers));
        ensure!(definition.layers.len() <= MAX_LAYERS, "pattern `{name}` has more than {MAX_LAYERS} layers");
        let layer = |wanted: &String| {
            known.clone().find(|layer| layer.name == *wanted).cloned().with_context(|| {
                let hint = words::suggest(wanted, known.clone().map(|layer| &layer.name));
                format!("pattern `{name}` needs a layer `{wanted}`, and there is none{hint}")
            })
        };
        let mut layers: Vec<_> = definition.layers.iter().map(layer).collect::<Result<_>>()?;
        if let Some(count) = self.params.stress_layers {
            let number = self.patterns().position(|known| known.name == name).unwrap_or(0);
            layers = (0..count).map(|index| stress_layer(number, index)).collect();
        }
        let (ground, ink) = match self.params.monochrome {
            true => (Color([255; 3]), Color([0; 3])),
            false if self.params.stress_layers.is_some() => (definition.ground, Color([0; 3])),
            false => (definition.ground, definition.ink),
        };
        let compiled = layers.iter().enumerate().map(|(index, layer)| {
            // There is nothing under the first layer to combine with.
            let operator = if index == 0 { Operator::Or } else { layer.operator };
            let color = layer.color.filter(|_| !self.params.monochrome);
            compile(&LayerParams { operator, color, ..layer.clone() }, ink, glyphs)
                .with_context(|| format!("layer `{}`", layer.name))
        });
        Ok(Pattern { ground: ground.linear(), layers: compiled.collect::<Result<_>>()? })
    }
}

/// Lines that are thin and far apart, so that forty layers all show. Each `pattern` starts elsewhere in their sequence,
/// so no two patterns have the same layers, and one generated shader cannot serve them all.
fn stress_layer(pattern: usize, index: u32) -> LayerParams {
    let place = (pattern * MAX_LAYERS) as f64 + f64::from(index);
    let spread = |step: f64| (place * step).fract() as f32;
    let hue = [0.0, 1.0, 2.0].map(|phase: f32| {
        (80.0 + 75.0 * (std::f32::consts::TAU * (spread(0.381_966) + phase / 3.0)).cos()) as u8
    });
    let lines = LayerParams {
        name: format!("stress {index}"),
        color: Some(Color(hue)),
        angle: 180.0 * spread(0.618_034),
        scale: 0.3 + 0.3 * spread(0.754_878),
        width: 0.022,
        offset: spread(0.569_840),
        stipple: ["1", "1110", "1111100100"][index as usize % 3].to_owned(),
        stipple_scale: 0.4,
        ..LayerParams::default()
    };
    match index % 10 {
        4 => LayerParams { operator: Operator::Xor, ..lines },
        9 => LayerParams {
            operator: Operator::And,
            color: None,
            width: 0.92,
            stipple: "1".to_owned(),
            ..lines
        },
        _ => lines,
    }
}

fn compile(layer: &LayerParams, ink: Color, glyphs: &mut Glyphs) -> Result<Layer> {
    let [u, v] = layer
        .plane
        .map_or([Vec3::X, Vec3::Y], |plane| plane.map(|axis| Vec3::from(axis).normalize_or_zero()));
    ensure!(u.cross(v).length() > 0.9999, "the two vectors of its `plane` must be orthogonal, and not zero");
    let direction = Vec2::from_angle(layer.angle.to_radians());
    let (frequency, shape, mean, bits) = match layer.kind {
        LayerKind::Hatch => {
            let (mask, len) = (&layer.stipple, layer.stipple.len());
            let Some(bits) =
                u32::from_str_radix(mask, 2).ok().filter(|_| len <= 32 && !mask.starts_with('+'))
            else {
                bail!("its `stipple` must be 1 to 32 ones and zeros, not `{mask}`");
            };
            let shape = Vec4::new(layer.width, layer.offset, layer.stagger, len as f32);
            (
                layer.stipple_scale,
                shape,
                layer.width * bits.count_ones() as f32 / len as f32,
                bits.reverse_bits() >> (32 - len),
            )
        }
        LayerKind::Glyph => {
            ensure!((1..=4).contains(&layer.glyphs.len()), "it must have 1 to 4 `glyphs`");
            let chosen = (0..4)
                .map(|slot| glyphs.find(&layer.glyphs[slot % layer.glyphs.len()]))
                .collect::<Result<Vec<_>>>()?;
            let ink: f32 = chosen.iter().map(|glyph| glyph.1 / 4.0).sum();
            let shape = Vec4::new(layer.width.max(1e-3), layer.jitter, layer.turn.to_radians(), layer.share);
            let bits = u32::from_le_bytes(std::array::from_fn(|slot| chosen[slot].0));
            (layer.scale / layer.anisotropy, shape, layer.share * layer.width * layer.width * ink, bits)
        }
        LayerKind::Noise => {
            (layer.scale / layer.anisotropy, Vec4::X * layer.threshold, noise_above(layer.threshold), 0)
        }
    };
    let flags = layer.plane.map_or(0, |_| Layer::SOLID) | layer.color.map_or(0, |_| Layer::RECOLORS);
    Ok(Layer {
        along: (u * direction.x + v * direction.y) * frequency,
        across: (v * direction.x - u * direction.y) * layer.scale,
        color: layer.color.unwrap_or(ink).linear(),
        shape,
        mean,
        bits,
        code: layer.kind as u32 | layer.operator.shader_code() << 2 | flags | layer.seed << 16,
    })
}

/// The fraction of the plane in which the shader's value noise exceeds `threshold`, by Monte Carlo sampling.
fn noise_above(threshold: f32) -> f32 {
    const TRIALS: usize = 20_000;
    let mut random = fastrand::Rng::with_seed(1);
    let passes = |_: &usize| {
        let [x, y, a, b, c, d] = [(); 6].map(|()| random.f32());
        let [x, y] = [x, y].map(|t| t * t * (3.0 - 2.0 * t));
        let rows = Vec2::new(a, c).lerp(Vec2::new(b, d), x);
        rows.x + (rows.y - rows.x) * y > threshold
    };
    (0..TRIALS).filter(passes).count() as f32 / TRIALS as f32
}
