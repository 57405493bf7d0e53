//! Sets an indirect draw's instance count on the device, so that the steepest primitive gets all its slabs without a
//! read-back.

use anyhow::Result;

use super::field::Field;
use crate::gpu::{Buffer, ComputePass, DrawIndexedIndirect, DrawIndirect, Frame, Pass};

crate::shader_struct! {
    struct Steepest { count: u32, row_length: u32, slabs_per_instance: u32 }
}

pub(super) fn of_triangles(
    frame: &mut Frame<'_>,
    field: &Field,
    arguments: &Buffer<DrawIndexedIndirect>,
    slabs_per_instance: u32,
) -> Result<()> {
    let program = field.program(["stepped/steepest.comp"]).flag("RIM", false);
    let pass = frame.compute("steepest triangle", &program);
    dispatch(field.bind(pass).write("arguments", arguments), field.triangle_slots(), slabs_per_instance)
}

pub(super) fn of_rim(
    frame: &mut Frame<'_>,
    field: &Field,
    edges: u32,
    arguments: &Buffer<DrawIndirect>,
) -> Result<()> {
    let program = field.program(["stepped/steepest.comp"]).flag("RIM", true);
    let pass = frame.compute("steepest rim edge", &program);
    dispatch(field.bind(pass).write("arguments", arguments), edges, 1)
}

fn dispatch(pass: Pass<'_, '_, ComputePass>, count: u32, slabs_per_instance: u32) -> Result<()> {
    let row_length = count.min(1 << 14).next_multiple_of(64);
    pass.push(Steepest { count, row_length, slabs_per_instance })
        .dispatch_over([row_length, count.div_ceil(row_length)])
}
