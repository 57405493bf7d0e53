//! `stepped.tessellation = mesh`: the paper's method in task and mesh shaders.

use anyhow::Result;

use super::field::Field;
use super::look::Look;
use crate::gpu::Frame;
use crate::technique::Canvas;

/// As in `glsl/stepped/payload.glsl`.
const TASK_TRIANGLES: u32 = 128;

pub(super) fn draw(frame: &mut Frame<'_>, field: &Field, look: &Look, canvas: &Canvas) -> Result<()> {
    let program = look.program(field, ["stepped/mesh.task", "stepped/mesh.mesh", "stepped/steps.frag"]);
    let tasks = field.triangle_slots().div_ceil(TASK_TRIANGLES);
    let rows = tasks.div_ceil(1024);
    look.bind(frame.draw("tessellate and draw", &program, &canvas.target), field, &canvas.view)
        .draw_tasks([tasks.div_ceil(rows), rows])
}
