//! The registry of techniques and their parameters, which also opens scenes.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::Tuning;
use super::tuning::DefaultTuning;
use crate::gpu::{DeviceInfo, Frame, Shaders};
use crate::scene::{Choice, Declarations, Document, Preset, Settings, Terrain, Variants};
use crate::technique::hatching::Hatching;
use crate::technique::painterly::Painterly;
use crate::technique::patterns::Patterns;
use crate::technique::stepped::Stepped;
use crate::technique::water::Water;
use crate::technique::{Canvas, GroundStyle, Margin, Moment, Product, Setup, Sketch, Technique, Trial};

type Start = fn(&mut Frame<'_>, &mut Setup<'_>, &Document) -> Result<Box<dyn ErasedTechnique>>;

/// A technique, as `hachure list` describes it.
///
/// [`Catalog`] has an example.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TechniqueInfo {
    /// Its name.
    pub name: &'static str,
    /// What it draws.
    pub about: &'static str,
    /// What `export` can make with it, such as `stepped.mesh`.
    pub products: Vec<String>,
    #[serde(skip)]
    pub(crate) variants: Vec<Variants>,
    #[serde(skip)]
    pub(super) preset: fn(Preset, &DeviceInfo) -> Vec<(&'static str, &'static str)>,
    #[serde(skip)]
    pub(crate) trials: fn() -> Vec<Trial>,
    #[serde(skip)]
    pub(super) shaders: &'static [(&'static str, &'static str)],
    #[serde(skip)]
    solids: &'static [(&'static str, &'static str)],
    #[serde(skip)]
    pub(super) draws_ground: bool,
    #[serde(skip)]
    pub(super) drapes: bool,
    #[serde(skip)]
    pub(crate) expands_strokes: bool,
    #[serde(skip)]
    pub(super) streams: bool,
    #[serde(skip)]
    pub(super) max_side: Option<u32>,
    #[serde(skip)]
    pub(super) margin: fn(&Document, &Settings, &Terrain) -> Result<Option<Margin>>,
    #[serde(skip)]
    pub(super) start: Start,
}

/// A running technique and its parameters, with their types erased.
pub(super) trait ErasedTechnique {
    /// Reads its parameters again from `document`.
    fn reload(&mut self, document: &Document, time: f64) -> Result<()>;
    fn analyse(&mut self, frame: &mut Frame<'_>, document: &Document, moment: &Moment) -> Result<()>;
    fn draw(&mut self, frame: &mut Frame<'_>, canvas: &Canvas) -> Result<()>;
    fn product(&mut self, frame: &mut Frame<'_>, name: &str) -> Result<Product>;
    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        moment: &Moment,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()>;
    fn ground_style(&self) -> GroundStyle;
    fn metrics(&self) -> Vec<(String, f64)>;
    fn notes(&self) -> Vec<String>;
    #[cfg(feature = "viewer")]
    fn automatic_values(&self) -> Vec<(String, serde_json::Value)>;
}

struct WithParams<T: Technique> {
    technique: T,
    params: T::Params,
}

impl<T: Technique> ErasedTechnique for WithParams<T> {
    fn reload(&mut self, document: &Document, time: f64) -> Result<()> {
        self.params = document.section(T::NAME, time)?;
        Ok(())
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, document: &Document, moment: &Moment) -> Result<()> {
        if document.is_animated() {
            self.reload(document, moment.time)?;
        }
        self.technique.analyse(frame, &self.params, moment)
    }

    fn draw(&mut self, frame: &mut Frame<'_>, canvas: &Canvas) -> Result<()> {
        self.technique.draw(frame, &self.params, canvas)
    }

    fn product(&mut self, frame: &mut Frame<'_>, name: &str) -> Result<Product> {
        self.technique.product(frame, &self.params, name)
    }

    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        moment: &Moment,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        self.technique.sketch(frame, &self.params, moment, canvas, sketch)
    }

    fn ground_style(&self) -> GroundStyle {
        self.technique.ground_style(&self.params)
    }

    fn metrics(&self) -> Vec<(String, f64)> {
        self.technique
            .metrics()
            .into_iter()
            .map(|(name, value)| (format!("{}.{name}", T::NAME), value))
            .collect()
    }

    fn notes(&self) -> Vec<String> {
        self.technique.notes()
    }

    #[cfg(feature = "viewer")]
    fn automatic_values(&self) -> Vec<(String, serde_json::Value)> {
        let values = self.technique.automatic_values(&self.params).into_iter();
        values.map(|(key, value)| (format!("{}.{key}", T::NAME), value)).collect()
    }
}

/// The techniques that scenes can use. The default has the built-in ones.
///
/// ```
/// use hachure::render::Catalog;
///
/// let catalog = Catalog::default();
/// let stepped = catalog.techniques().iter().find(|technique| technique.name == "stepped").unwrap();
/// assert!(stepped.products.iter().any(|product| product.ends_with("contours")));
///
/// let scene = catalog.open("builtin:jacksboro.tif", &["hatching".to_owned()])?;
/// assert_eq!(scene.document().settings(0.0)?.techniques, ["hatching"]);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Catalog {
    pub(super) techniques: Vec<TechniqueInfo>,
    pub(super) declarations: Arc<Declarations>,
    pub(super) tuning: DefaultTuning,
}

impl Default for Catalog {
    fn default() -> Self {
        let mut declarations = Declarations::default();
        declarations.add::<Settings>("");
        Self { techniques: Vec::new(), declarations: Arc::new(declarations), tuning: DefaultTuning::BuiltIn }
            .with::<Stepped>()
            .with::<Water>()
            .with::<Painterly>()
            .with::<Hatching>()
            .with::<Patterns>()
    }
}

impl Catalog {
    /// Adds a technique.
    #[must_use]
    pub fn with<T: Technique>(mut self) -> Self {
        let declarations = Arc::make_mut(&mut self.declarations);
        self.techniques.push(TechniqueInfo {
            variants: declarations.add::<T::Params>(T::NAME),
            name: T::NAME,
            about: T::ABOUT,
            products: T::PRODUCTS.iter().map(|product| format!("{}.{product}", T::NAME)).collect(),
            preset: T::preset,
            trials: T::trials,
            shaders: T::SHADERS,
            solids: T::SOLIDS,
            draws_ground: T::DRAWS_GROUND,
            drapes: T::DRAPES,
            expands_strokes: T::EXPANDS_STROKES,
            streams: T::STREAMS,
            max_side: T::MAX_SIDE,
            margin: |document, settings, terrain| {
                Ok(T::margin(&document.section(T::NAME, 0.0)?, settings, terrain))
            },
            start: |frame, setup, document| {
                ensure!(T::DRAWS_GLOBES || !setup.terrain.globe, "{} cannot draw a `terrain.globe`", T::NAME);
                let params = document.section(T::NAME, 0.0)?;
                Ok(Box::new(WithParams { technique: T::new(frame, setup, &params)?, params }))
            },
        });
        let choices = self.techniques.iter().map(|known| Choice::new(known.name, known.about));
        declarations.restrict("techniques", choices.collect());
        self
    }

    /// Makes the preset `tuned` use the result that `hachure tune` has saved for the device, as it does on the command
    /// line. Without this it uses the built-in choices, unless the scene's key `tuning` names a file.
    #[must_use]
    pub fn with_device_tuning(self) -> Self {
        Self { tuning: DefaultTuning::Kept, ..self }
    }

    /// Makes the preset `tuned` use `tuning`.
    pub(crate) fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning: DefaultTuning::Given(tuning), ..self }
    }

    /// Every technique.
    pub fn techniques(&self) -> &[TechniqueInfo] {
        &self.techniques
    }

    /// The [watertight form](Technique::SOLIDS) of a product such as `stepped.mesh`, if its technique declares one.
    pub(crate) fn solid_of(&self, product: &str) -> Option<String> {
        let (name, product) = product.split_once('.')?;
        let technique = self.techniques.iter().find(|technique| technique.name == name)?;
        let (_, solid) = technique.solids.iter().find(|(surface, _)| *surface == product)?;
        Some(format!("{name}.{solid}"))
    }

    /// Whether `product` is the watertight form of another.
    pub(crate) fn is_solid(&self, product: &str) -> bool {
        let mut products = self.techniques.iter().flat_map(|technique| &technique.products);
        products.any(|surface| self.solid_of(surface).is_some_and(|solid| solid == product))
    }

    /// Every parameter.
    pub fn declarations(&self) -> &Declarations {
        &self.declarations
    }

    /// The embedded shaders, with those that added techniques bring.
    pub(crate) fn shaders(&self) -> Shaders {
        let added = self.techniques.iter().flat_map(|technique| technique.shaders);
        added.fold(Shaders::builtin(), |shaders, (name, text)| shaders.with_file(name, text))
    }
}
