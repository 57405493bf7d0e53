//! Things on the map: overlays, heights along contours, and furniture.
//!
//! They are laid out on the host as vector [`Marks`], once for each view, so that a picture, an SVG and a PDF all show
//! the same. For a picture they are rasterised on the device, and blended over each tile.

mod bins;
mod ceiling;
mod circles;
mod contour_heights;
mod drape;
mod furniture;
mod lettering;
mod marks;
pub(crate) mod oracles;
mod overlays;
mod rasteriser;

use anyhow::{Result, ensure};
use glam::{DVec2, Mat4, UVec2, Vec2};

use self::bins::{Bins, TILE_SIDE};
use self::ceiling::Ceiling;
use self::contour_heights::IndexContours;
use self::drape::Drape;
use self::lettering::{Lettering, Shaper};
pub(crate) use self::marks::Marks;
use self::overlays::Overlay;
use self::rasteriser::Rasteriser;
use crate::gpu::{Buffer, Format, Frame, Image, Program, Queue, Target};
use crate::kit::text::Font;
use crate::kit::tile_classification::TileClassification;
use crate::scene::{Color, Library, Settings, Source, Terrain, View, WorldHeights};
use crate::technique::{Canvas, GroundStyle};

/// The largest side of the grid that lines are laid on and hidden by.
const GROUND_SIDE: u32 = 2048;

crate::shader_struct! {
    struct Blend { supersample: i32 }
}

/// What the marks of a view depend on.
#[derive(Clone, Copy, PartialEq)]
struct Layout {
    clip_from_world: Mat4,
    pixels: Vec2,
    style: GroundStyle,
    paper: Color,
}

/// A tile's corner in pixels, and its size in those of the finished picture.
type Tile = (Vec2, UVec2);

pub(super) struct Annotations {
    overlays: Vec<Overlay>,
    ground: WorldHeights,
    ceiling: Ceiling,
    shaper: Shaper,
    /// With the technique's own index contours that they were traced for.
    contours: Option<(Option<[f64; 2]>, IndexContours)>,
    layout: Option<Layout>,
    pub marks: Marks,
    rasteriser: Rasteriser,
    image: Option<Image>,
    /// The tiles of the image that have marks, as flags and as a list.
    touched: Option<Buffer<u32>>,
    screen_tiles: Option<TileClassification>,
    /// The tile whose marks the image has.
    rasterised: Option<Tile>,
    /// Whether pictures leave them out, since a PDF adds them as vectors.
    pub is_hidden: bool,
    pub sources: Vec<Source>,
    pub notes: Vec<String>,
}

impl Annotations {
    /// `None` if the scene has none.
    pub fn new(settings: &Settings, terrain: &Terrain, library: &Library) -> Result<Option<Self>> {
        if settings.overlays.is_empty() && settings.map == Default::default() {
            return Ok(None);
        }
        let is_on_ground = !settings.overlays.is_empty() || settings.map.contour_heights;
        ensure!(
            !terrain.globe || !is_on_ground,
            "overlays and contour heights cannot be drawn on a `terrain.globe`"
        );
        let (mut notes, mut font) = (Vec::new(), Font::italic().with_fallbacks());
        font.has_lining_figures = true;
        let loaded =
            settings.overlays.iter().map(|params| Overlay::load(params, terrain, library, &mut notes));
        let (overlays, sources) = loaded.collect::<Result<_>>()?;
        let ground = WorldHeights::new(terrain, if is_on_ground { GROUND_SIDE } else { 2 });
        Ok(Some(Self {
            overlays,
            ceiling: Ceiling::new(&ground),
            ground,
            shaper: Shaper::new(font),
            contours: None,
            layout: None,
            marks: Marks::default(),
            rasteriser: Rasteriser::default(),
            image: None,
            touched: None,
            screen_tiles: None,
            rasterised: None,
            is_hidden: false,
            sources,
            notes,
        }))
    }

    /// Lays the marks out for a view, unless they already are.
    pub fn update(
        &mut self,
        settings: &Settings,
        terrain: &Terrain,
        view: &View,
        style: GroundStyle,
    ) -> Result<()> {
        let layout = Layout {
            clip_from_world: view.clip_from_world,
            pixels: settings.pixels(),
            style,
            paper: settings.background,
        };
        if self.layout == Some(layout) {
            return Ok(());
        }
        if settings.map.contour_heights
            && self.contours.as_ref().is_none_or(|known| known.0 != style.index_contours)
        {
            self.contours = Some((style.index_contours, IndexContours::new(terrain, style.index_contours)?));
        }
        let (size, mut marks): (DVec2, _) = (layout.pixels.as_dvec2(), Marks::default());
        let mut drape = Drape {
            ground: &self.ground,
            ceiling: &self.ceiling,
            terrain,
            style,
            view,
            size,
            window: (DVec2::ZERO, size),
        };
        // Dark ink needs a light halo, whatever the background.
        let paper = if layout.paper.linear().min_element() > 0.4 { layout.paper } else { Color([255; 3]) };
        let opacity = if style.is_painted || style.steps.is_some() { 0.72 } else { 1.0 };
        let mut lettering = Lettering {
            marks: &mut marks,
            shaper: &mut self.shaper,
            paper: (paper, opacity),
            picture: size,
            lines: Default::default(),
        };
        // What comes first has the first choice of room.
        furniture::draw(&settings.map, &drape, &mut lettering);
        drape.window = lettering.marks.window.unwrap_or(drape.window);
        let lines =
            Vec::from_iter(self.overlays.iter().map(|overlay| overlay.draw_lines(&drape, &mut lettering)));
        let mut crowded: usize =
            self.overlays.iter().map(|overlay| overlay.draw_points(&drape, &mut lettering)).sum();
        crowded += self
            .overlays
            .iter()
            .zip(&lines)
            .map(|(overlay, seen)| overlay.name_lines(seen, &mut lettering))
            .sum::<usize>();
        self.contours.iter().for_each(|(_, contours)| contours.draw(&drape, &mut lettering));
        marks.notes.extend(
            (crowded > 0).then(|| format!("names of the overlays that find no room are left out: {crowded}")),
        );
        (self.marks, self.layout, self.rasterised) = (marks, Some(layout), None);
        Ok(())
    }

    /// Blends the marks over a tile.
    pub fn draw(&mut self, frame: &mut Frame<'_>, settings: &Settings, canvas: &Canvas) -> Result<()> {
        if self.is_hidden {
            return Ok(());
        }
        let tile = (canvas.corner, canvas.target.size() / settings.samples());
        let image = match self.image.take().filter(|image| image.size() == tile.1) {
            Some(image) => self.image.insert(image),
            None => self.image.insert(Image::new(frame.gpu(), "the annotations", tile.1, Format::Unorm)?),
        };
        let screen_tiles = match &mut self.screen_tiles {
            Some(tiles) => tiles,
            none => none.insert(TileClassification::new(frame.gpu())?),
        };
        if self.rasterised.take() != Some(tile) {
            let bins = frame.cpu_stage("annotations.bin", || {
                Ok(Bins::new(&self.marks, tile.0, settings.scale, tile.1))
            })?;
            frame.stage("annotations.rasterise", Queue::Graphics, |frame| {
                let flags = rasteriser::upload(
                    frame,
                    &mut self.touched,
                    "the tiles with marks",
                    &bins.touched_tiles(tile.1),
                )?;
                screen_tiles.list_flagged(
                    frame,
                    canvas.target.size(),
                    TILE_SIDE * settings.samples(),
                    1,
                    flags,
                )?;
                self.rasteriser.draw(frame, &bins, image)
            })?;
        }
        self.rasterised = Some(tile);
        frame.stage("annotations.draw", Queue::Graphics, |frame| {
            frame.settle(&canvas.target)?;
            let program = Program::new([TileClassification::VERTEX, "render/annotations.frag"]).overlay();
            let target = Target::new(&canvas.color, None);
            let pass = frame.draw("blend annotations", &program, &target).read("marks", &*image);
            screen_tiles.draw(pass.push(Blend { supersample: settings.samples() as i32 }), 0)
        })
    }
}
