//! The sides and base plate that make a grid a solid model.

use anyhow::Result;
use glam::UVec2;

use super::field::Field;
use super::look::Look;
use super::steepest;
use crate::geo::Raster;
use crate::gpu::{Buffer, DrawIndirect, Frame, Queue};
use crate::kit::{Cached, ground};
use crate::technique::Canvas;

crate::shader_struct! {
    struct Plate { base: f32 }
}

pub(super) struct Sides {
    rim: Buffer<UVec2>,
    arguments: Buffer<DrawIndirect>,
    planned: Cached<u64>,
}

impl Sides {
    pub fn new(frame: &mut Frame<'_>, grid: &Raster) -> Result<Self> {
        let rim = frame.buffer_from("the terrain's rim", &ground::rim(grid))?;
        Ok(Self {
            rim,
            arguments: Buffer::new(frame.gpu(), "draw arguments", 1)?,
            planned: Cached::default(),
        })
    }

    pub fn plan(&mut self, frame: &mut Frame<'_>, field: &Field) -> Result<()> {
        self.planned.update(field.version, false, || {
            frame.stage("stepped.field", Queue::Compute, |frame| {
                let once = DrawIndirect {
                    vertex_count: 9 * self.rim.len() as u32,
                    instance_count: 1,
                    ..Default::default()
                };
                frame.upload(&self.arguments, &[once])?;
                steepest::of_rim(frame, field, &self.rim, &self.arguments)
            })
        })?;
        Ok(())
    }

    /// `thickness` is the plate's, in the world. Unless `stepped`, the sides follow the smooth terrain.
    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        field: &Field,
        look: &Look,
        canvas: &Canvas,
        thickness: f32,
        stepped: bool,
    ) -> Result<()> {
        let program =
            look.program(field, ["stepped/sides.vert", "stepped/sides.frag"]).flag("STEPPED", stepped);
        look.bind(frame.draw("sides", &program, &canvas.target), field, &canvas.view)
            .read("rim", &self.rim)
            .push(Plate { base: -thickness / field.model.scale.z })
            .draw_indirect(&self.arguments)
    }
}
