//! `stepped.tessellation = compute` with tops as triangles: compute shaders tessellate the whole surface and merge its
//! plateaus, and the result is cached.

use anyhow::Result;
use glam::UVec2;

use super::field::{Blend, Field};
use super::shading::Shading;
use super::store::TriangleStore;
use crate::gpu::{Buffer, Frame, Gpu, Queue, ShaderType};
use crate::kit::Cached;
use crate::technique::Canvas;

pub(super) struct Compute<V> {
    pub store: TriangleStore<V>,
    plateaus: Buffer<u32>,
    tessellation_cache: Cached<TessellationInputs>,
}

#[derive(PartialEq)]
struct TessellationInputs {
    field_version: u64,
    blend: Blend,
}

/// The width and height, in 32-bit words, of the bit mask in `glsl/stepped/plateau.glsl`.
fn plateau_words(field: &Field) -> Option<UVec2> {
    field.grid_size().map(|size| UVec2::new((size.x - 1).div_ceil(32), size.y - 1))
}

impl<V: ShaderType> Compute<V> {
    pub fn new(gpu: &Gpu, field: &Field) -> Result<Self> {
        let plateaus = Buffer::new(
            gpu,
            "plateaus",
            plateau_words(field).unwrap_or_default().element_product() as usize,
        )?;
        Ok(Self { store: TriangleStore::new(gpu, field)?, plateaus, tessellation_cache: Cached::default() })
    }

    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        recompute: bool,
        live: bool,
    ) -> Result<()> {
        let (plateaus, words) = (&self.plateaus, plateau_words(field));
        let [find, cut, cover] =
            ["stepped/find_plateaus.comp", "stepped/tessellate.comp", "stepped/plateaus.comp"]
                .map(|file| field.program([file]));
        let inputs = TessellationInputs { field_version: field.version, blend: field.blend };
        self.tessellation_cache.update(inputs, self.store.take_overflow() || recompute, || {
            frame.stage("stepped.tessellate", Queue::Compute, |frame| {
                if let Some(words) = words {
                    let pass = frame.compute("find plateaus", &find);
                    field.bind(pass).write("plateaus", plateaus).dispatch_over(words)?;
                }
                self.store.fill(frame, field, live, |frame, chunk| {
                    let triangles = chunk.triangles.len() as u32;
                    let pass = frame.compute("cut slopes", &cut);
                    chunk.bind(field.bind(pass)).read("plateaus", plateaus).dispatch_over([triangles, 1])?;
                    let Some(words) = words else { return Ok(()) };
                    let pass = frame.compute("cover plateaus", &cover);
                    chunk
                        .bind(field.bind(pass))
                        .read("plateaus", plateaus)
                        .dispatch_over([words.x, triangles / field.row_triangles()])
                })
            })
        })?;
        Ok(())
    }

    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        field: &Field,
        shading: &Shading,
        canvas: &Canvas,
    ) -> Result<()> {
        let program = shading.program(field, ["stepped/stored.vert", "stepped/steps.frag"]);
        self.store.draw(frame, &program, &canvas.target, |pass| shading.bind(pass, field, &canvas.view))
    }
}
