//! Draws the land, the water, and the symbols and labels on it.

use anyhow::Result;
use glam::Mat4;

use super::Water;
use super::ground::{LandMesh, Top};
use super::labels::LabelMesh;
use super::land::{LandBuffers, WaterSurface};
use super::params::{Params, Style};
use super::tiles::Waters;
use crate::gpu::{Frame, Pass, Program, Queue};
use crate::kit::light::PageStyle;
use crate::kit::text::SPREAD;
use crate::scene::View;
use crate::technique::Canvas;

crate::shader_struct! {
    struct Unprojection { world_from_sample: Mat4 }
}

impl Water {
    /// A program whose shaders include `chart.glsl`.
    pub(super) fn program<'a>(&self, files: impl IntoIterator<Item = &'a str>) -> Program {
        Program::new(files)
            .flag("GLOBE", self.chart.globe)
            .flag("DRAPED", matches!(self.surface, WaterSurface::Draped(..)))
    }

    /// Binds what `style.glsl` declares.
    pub(super) fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>, view: &View) -> Pass<'p, 'f, Kind> {
        pass.uniform("view", view)
            .uniform("chart", &self.uniform)
            .uniform("style", &self.style)
            .read("fields", &self.analysis.maps.fields)
    }

    pub(super) fn draw_all(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        self.classify_tiles(frame, params, &canvas.view)?;
        frame.stage("water.land", Queue::Graphics, |frame| {
            self.draw_top(frame, canvas).and_then(|()| self.draw_land(frame, canvas))
        })?;
        frame.stage("water.draw", Queue::Graphics, |frame| self.draw_water(frame, params, canvas))
    }

    fn draw_top(&mut self, frame: &mut Frame<'_>, canvas: &Canvas) -> Result<()> {
        let view = &canvas.view;
        let (colors, depths) = match &mut self.ground {
            Some(LandMesh { top: Some(Top::Deferred(prepass)), field, setback, .. }) => {
                let (colors, depths) = canvas.target.split();
                let program = Program::new(["water/relief.vert"]).flag("DEFERRED", true);
                prepass.draw(
                    frame,
                    &depths,
                    view,
                    (program, |pass| field.bind(pass).uniform("view", view).push(*setback)),
                )?;
                (Some(colors.where_covered(&canvas.depth)), Some(&canvas.depth))
            }
            _ => (None, None),
        };
        let Some(LandMesh { top: Some(top), field, light, setback, .. }) = &self.ground else {
            return Ok(());
        };
        let vertex = if depths.is_some() { "kit/fullscreen.vert" } else { "water/relief.vert" };
        let program = light
            .define(self.program([vertex, "water/relief.frag"]))
            .flag("PICTURE", self.picture.is_some())
            .flag("DEFERRED", depths.is_some())
            .flag("SET_BACK", setback.pixels > 0.0)
            .cull_back_faces(depths.is_none());
        let pass = light
            .bind(frame.draw("relief", &program, colors.as_ref().unwrap_or(&canvas.target)))
            .push(*setback);
        let pass = field.bind(self.bind(pass, view)).read_some("picture", self.picture.as_ref());
        match top {
            Top::Forward(mesh) => mesh.draw(pass),
            Top::Deferred(_) => pass
                .read_some("depth_map", depths)
                .uniform(
                    "unprojection",
                    &Unprojection { world_from_sample: view.world_from_sample(canvas.target.size()) },
                )
                .draw(3),
        }
    }

    fn draw_land(&self, frame: &mut Frame<'_>, canvas: &Canvas) -> Result<()> {
        let (view, picture) = (&canvas.view, self.picture.as_ref());
        let program = |files: [&str; 2]| self.program(files).flag("PICTURE", picture.is_some());
        if let Some(ground @ LandMesh { field, light, .. }) = &self.ground {
            let program =
                ground.define_sides(program(["water/sides.vert", "water/land.frag"])).cull_back_faces(true);
            let surface = ground.sea.as_ref().map(|sea| sea.heights());
            let pass =
                frame.draw("sides", &program, &canvas.target).read_some("surface_heights", surface.as_ref());
            field.draw_sides(field.bind(self.bind(pass, view)).read_some("picture", picture))?;
            light.draw_page_shadow(frame, &canvas.target, view, PageStyle::Wash)?;
        }
        let Some(LandBuffers { vertices, indices }) = &self.land else { return Ok(()) };
        let program = program(["water/land.vert", "water/land.frag"]);
        let pass = frame.draw("land", &program, &canvas.target);
        self.bind(pass, view).read_some("picture", picture).vertices(vertices).draw_indexed(indices)
    }

    /// It comes before all draws, which can then share a render pass.
    pub(super) fn classify_tiles(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        view: &View,
    ) -> Result<()> {
        let Some(mut tiles) = self.tiles.take() else { return Ok(()) };
        // Contour hatches, and the stipples in a structure's shade, lie at any distance from the shore.
        let marks_end = !params.has(Style::ContourHatching) && self.conditions.is_none();
        let program = self.program(["water/classify_tiles.comp"]).flag("MARKS_END", marks_end);
        let classified = frame.in_any_stage("water.draw", Queue::Graphics, |frame| {
            tiles.classify(frame, &program, |pass| self.bind(pass, view))
        });
        self.tiles = Some(tiles);
        classified
    }

    /// Draws the surface and what is on it, after [`classify_tiles`](Self::classify_tiles).
    pub(super) fn draw_water(&self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        if self.tiles.is_some() {
            self.draw_surface(frame, params, canvas, Waters::Open)?;
        }
        self.draw_surface(frame, params, canvas, Waters::Inshore)?;
        if params.view.is_debug_view() {
            return Ok(());
        }
        self.draw_symbols(frame, params, canvas)?;
        let Some(LabelMesh { vertices, atlas }) =
            self.labels.as_ref().and_then(|labels| labels.mesh.as_ref())
        else {
            return Ok(());
        };
        let program = self
            .program(["water/label.vert", "water/label.frag"])
            .define("SPREAD", format!("{SPREAD:?}"))
            .overlay();
        let pass = frame.draw("labels", &program, &canvas.target);
        self.bind(pass, &canvas.view).read("letters", atlas).vertices(vertices).draw(vertices.len() as u32)
    }

    fn draw_surface(
        &self,
        frame: &mut Frame<'_>,
        params: &Params,
        canvas: &Canvas,
        waters: Waters,
    ) -> Result<()> {
        let files = if self.chart.globe {
            ["water/globe.vert", "water/globe.frag"]
        } else {
            ["water/surface.vert", "water/surface.frag"]
        };
        let program = self
            .style_textures
            .define(self.program(files), params, self.conditions.is_some())
            .flag("VOIDS", self.has_voids)
            .flag("TILED", self.tiles.is_some())
            .flag("OPEN", waters == Waters::Open)
            .flag("TRUE_DEPTH", canvas.needs_depth)
            .blended();
        let (maps, aligned) = (&self.analysis.maps, self.aligned.as_ref());
        let pass = frame.draw("water", &program, &canvas.target);
        let pass = self
            .style_textures
            .bind(self.bind(pass, &canvas.view))
            .read("nearest", &maps.nearest)
            .read("medial", &maps.medial)
            .read("farthest", &maps.max_distance)
            .read_some("conditions", self.conditions.as_ref())
            .read_some("phases", aligned.map(|maps| &maps.phases))
            .read_some("aligned", aligned.map(|maps| &maps.aligned))
            .read_some("longest", aligned.map(|maps| &maps.max_t));
        match &self.surface {
            _ if self.chart.globe => pass.draw(3),
            _ if let Some(tiles) = &self.tiles => tiles.draw(pass.read("base", &maps.base), waters),
            WaterSurface::Plane(corners) => {
                pass.read("base", &maps.base).vertices(corners).draw(corners.len() as u32)
            }
            WaterSurface::Draped(field, wet) => field.bind(pass).read("base", &maps.base).draw_indexed(wet),
        }
    }
}
