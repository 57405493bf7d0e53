//! The sides and base plate that make a grid a solid model.

use anyhow::Result;

use super::field::Field;
use super::shading::Shading;
use super::steepest;
use crate::gpu::{Buffer, DrawIndirect, Frame, Queue};
use crate::kit::Cached;
use crate::kit::height_field::HeightField;
use crate::technique::Canvas;

crate::shader_struct! {
    pub(super) struct Plate { base: f32 }
}

impl Plate {
    /// `thickness` is in world units.
    pub fn new(field: &Field, thickness: f32) -> Self {
        Self { base: -thickness / field.model.scale.z }
    }
}

pub(super) struct Sides {
    /// The number of edges on the height field's rim.
    edges: u32,
    arguments: Buffer<DrawIndirect>,
    arguments_cache: Cached<u64>,
}

impl Sides {
    pub fn new(frame: &mut Frame<'_>, height_field: &HeightField) -> Result<Self> {
        Ok(Self {
            edges: height_field.load_sides(frame)?,
            arguments: Buffer::new(frame.gpu(), "draw arguments", 1)?,
            arguments_cache: Cached::default(),
        })
    }

    pub fn update_draw_arguments(&mut self, frame: &mut Frame<'_>, field: &Field) -> Result<()> {
        self.arguments_cache.update(field.version, false, || {
            frame.stage("stepped.field", Queue::Compute, |frame| {
                let one_instance =
                    DrawIndirect { vertex_count: 9 * self.edges, instance_count: 1, ..Default::default() };
                frame.upload(&self.arguments, &[one_instance])?;
                steepest::of_rim(frame, field, self.edges, &self.arguments)
            })
        })?;
        Ok(())
    }

    /// `thickness` is that of the base plate, in world units. Unless `stepped`, the sides follow the smooth terrain.
    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        field: &Field,
        shading: &Shading,
        canvas: &Canvas,
        thickness: f32,
        stepped: bool,
    ) -> Result<()> {
        let program =
            shading.program(field, ["stepped/sides.vert", "stepped/sides.frag"]).flag("STEPPED", stepped);
        let pass = frame.draw("sides", &program, &canvas.target);
        shading
            .bind(pass, field, &canvas.view)
            .push(Plate::new(field, thickness))
            .draw_indirect(&self.arguments)
    }
}
