//! Rasterises binned marks on the device, so that a moving camera uploads their outlines and no picture.

use anyhow::Result;
use glam::{UVec2, Vec2};

use super::bins::{Bins, Part};
use crate::gpu::{Buffer, Frame, Image, Program, ShaderType};

/// As in `glsl/render/marks.comp`.
const TILES_IN_A_ROW: u32 = 1024;
const INVOCATIONS: u32 = 32;

crate::shader_struct! {
    struct Grid { tile_count: u32, rounds: u32, this_round: u32 }
}

/// The buffers, which are kept from view to view.
#[derive(Default)]
pub(super) struct Rasteriser {
    tiles: Option<Buffer<UVec2>>,
    starts: Option<Buffer<u32>>,
    parts: Option<Buffer<Part>>,
    runs: Option<Buffer<UVec2>>,
    points: Option<Buffer<Vec2>>,
}

impl Rasteriser {
    /// Fills the tiles of `image` that have marks, with sRGB values that have premultiplied alpha.
    pub fn draw(&mut self, frame: &mut Frame<'_>, bins: &Bins, image: &Image) -> Result<()> {
        let tiles = upload(frame, &mut self.tiles, "the marks' tiles", &bins.tiles)?;
        let starts = upload(frame, &mut self.starts, "the marks' cells", &bins.starts)?;
        let parts = upload(frame, &mut self.parts, "the marks' parts", &bins.parts)?;
        let runs = upload(frame, &mut self.runs, "the marks' runs", &bins.runs)?;
        let points = upload(frame, &mut self.points, "the marks' points", &bins.points)?;
        let (program, tile_count) = (Program::new(["render/marks.comp"]), bins.tiles.len() as u32);
        (0..bins.rounds).try_for_each(|this_round| {
            frame
                .compute("rasterise marks", &program)
                .read("tiles", tiles)
                .read("starts", starts)
                .read("parts", parts)
                .read("runs", runs)
                .read("points", points)
                .write("result", image)
                .push(Grid { tile_count, rounds: bins.rounds, this_round })
                .dispatch_over([
                    INVOCATIONS * tile_count.clamp(1, TILES_IN_A_ROW),
                    tile_count.div_ceil(TILES_IN_A_ROW).max(1),
                ])
        })
    }
}

/// Uploads `data` to the buffer in `slot`, which grows if it must.
pub(super) fn upload<'a, T: ShaderType>(
    frame: &mut Frame<'_>,
    slot: &'a mut Option<Buffer<T>>,
    name: &str,
    data: &[T],
) -> Result<&'a Buffer<T>> {
    let kept = slot.take().filter(|buffer| buffer.len() >= data.len());
    let buffer = kept.map_or_else(|| Buffer::new(frame.gpu(), name, data.len() + data.len() / 2), Ok)?;
    frame.upload(&buffer, data)?;
    Ok(slot.insert(buffer))
}
