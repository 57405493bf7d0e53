//! A scene's products: exports other than pictures, such as meshes, rasters and pen drawings.

use std::path::Path;

use anyhow::{Result, bail};
use glam::{DVec2, Vec2};

use super::frame_products::FRAME_PRODUCTS;
use super::{Renderer, SceneState, printable};
use crate::geo::Drawing;
use crate::gpu::Profiling;
use crate::kit::height_field::Detail;
use crate::render::Scene;
use crate::render::framebuffer::TILE_SAMPLES;
use crate::scene::water::Shore;
use crate::scene::{BadSetting, Settings, View};
use crate::technique::{Moment, Product, Sketch};
use crate::{files, words};

/// The product that every scene has.
const DRAWING: &str = "drawing";
/// The samples per pixel side on which a drawing's hidden lines are found, if they fit one tile.
const DRAWING_SUPERSAMPLE: f32 = 4.0;

impl Scene {
    /// Adapts the scene to writing `product` to `path`, and returns the product to make for that format.
    pub(crate) fn prepare_product(&mut self, product: &str, path: &Path) -> Result<String> {
        let format = files::extension(path);
        if format == "3mf" && self.document().settings(0.0)?.model_size.is_none() {
            self.set_value("model_size", &Settings::MODEL_SIZE.into())?;
        }
        // STL and 3MF are for printing, which takes a closed surface.
        let solid = self.catalog().solid_of(product).filter(|_| ["stl", "3mf"].contains(&format.as_str()));
        Ok(solid.unwrap_or_else(|| product.to_owned()))
    }
}

impl SceneState {
    /// The water at which other techniques' lines end. Under water that is merely found and not drawn over, they go on,
    /// so that a sea's floor keeps its contours.
    fn shore(&self, time: f64) -> Option<Shore> {
        let hides_lines = self.settings.draws_water() || self.terrain.water.is_given;
        (hides_lines && !self.terrain.globe)
            .then(|| Shore::new(&self.terrain, self.settings.water.level, time))?
    }
}

impl Renderer {
    /// Makes a product such as `stepped.mesh`, `drawing` or `frame.motion` at `time`.
    ///
    /// # Errors
    /// If no technique of the scene has a product `name`, if it cannot be made of this terrain, or as for
    /// [`picture`](Self::picture).
    pub fn product(&mut self, name: &str, time: f64) -> Result<Product> {
        if FRAME_PRODUCTS.contains(&name) {
            return self.frame_product(name, time).map(Product::Image);
        }
        let detail = self.product_detail(name)?;
        let is_physical = self.state.scene.catalog().is_solid(name) || name == "stepped.sheets";
        let Some((mended, mut notes)) = is_physical.then(|| printable::mended(&self.state.terrain)).flatten()
        else {
            return self.offline(detail, |renderer| renderer.make_product(name, time));
        };
        self.wait_for_frames()?;
        let own = std::mem::replace(&mut self.state.terrain, mended.into());
        let made = self
            .start_techniques(detail)
            .and_then(|()| self.offline(detail, |it| it.make_product(name, time)));
        self.state.terrain = own;
        self.start_techniques(detail)?;
        let mut product = made?;
        match &mut product {
            Product::Mesh(mesh) => mesh.notes.append(&mut notes),
            Product::Drawing(drawing) => drawing.notes.append(&mut notes),
            _ => {}
        }
        Ok(product)
    }

    /// What is seen from the camera needs what a picture does. Other products are in the terrain's own coordinates.
    pub(super) fn product_detail(&self, name: &str) -> Result<Detail> {
        match name == DRAWING || FRAME_PRODUCTS.contains(&name) {
            true => self.picture_detail(),
            false => Ok(Detail::whole(self.state.settings.terrain.level.unwrap_or(0.0))),
        }
    }

    fn make_product(&mut self, name: &str, time: f64) -> Result<Product> {
        if name == DRAWING {
            return self.drawing(time).map(Product::Drawing);
        }
        let techniques = self.state.scene.techniques();
        let Some(owner) =
            techniques.iter().position(|technique| technique.products.iter().any(|known| known == name))
        else {
            let known = techniques
                .iter()
                .flat_map(|technique| &technique.products)
                .map(String::as_str)
                .chain([DRAWING])
                .chain(FRAME_PRODUCTS);
            bail!(BadSetting(format!(
                "{} has no product `{name}`{}",
                self.state.scene.name(),
                words::suggest(name, known)
            )));
        };
        let own_name = &name[techniques[owner].name.len() + 1..];
        let mut product = self.frames.record_with(Profiling::Off, |frame| {
            let moment = Moment { exporting: true, ..self.state.moment(time)? };
            self.state.analyse(frame, &moment)?;
            self.state.techniques[owner].product(frame, own_name)
        })?;
        self.finish()?;
        if let Product::Lines(lines) = &mut product
            && !name.starts_with("water.")
            && let Some(shore) = self.state.shore(time)
        {
            shore.cut(lines);
        }
        Ok(product)
    }

    fn drawing(&mut self, time: f64) -> Result<Drawing> {
        let (mut moment, state) = (self.state.moment(time)?, &mut self.state);
        let supersample = DRAWING_SUPERSAMPLE.min(TILE_SAMPLES as f32 / moment.size.max_element());
        let size = (moment.size * supersample).round().max(Vec2::splat(3.0)).as_uvec2();
        moment.view = View { supersample, ..moment.view };
        let mut sketch = Sketch::new(moment.view, size);
        let drawing = self.frames.record_with(Profiling::Off, |frame| {
            let canvas = state.draw_with_depth(frame, (&moment, moment.view), size)?;
            let water = state.shore(time);
            let names = Vec::from_iter(state.scene.techniques().iter().map(|technique| technique.name));
            for (technique, name) in state.techniques.iter_mut().zip(names) {
                sketch.is_on_water = name == "water";
                technique.sketch(frame, &moment, &canvas, &mut sketch)?;
            }
            let (ground, half) = (state.terrain.footprint(), state.terrain.extent.truncate() / 2.0);
            // The sides of the block are not under water.
            let is_wet = water.map(|water| {
                move |world: Vec2| {
                    let fraction = (world / half).as_dvec2() * DVec2::new(0.5, -0.5);
                    fraction.abs().max_element() < 0.498 && water.covers(ground.position(fraction))
                }
            });
            let marks = state.annotations.as_ref().map(|annotations| &annotations.marks);
            let is_cleared = |pixel: DVec2| marks.is_some_and(|marks| marks.clears(pixel));
            let drawing = sketch.finish(frame, &canvas.depth, is_wet, is_cleared)?;
            Ok(Drawing { annotations: marks.map_or(Vec::new(), |marks| marks.svg_layers(true)), ..drawing })
        })?;
        self.finish()?;
        Ok(drawing)
    }
}
