//! `stepped.tessellation = mesh`: the paper's method in task and mesh shaders.

use anyhow::Result;

use super::field::Field;
use super::shading::Shading;
use crate::gpu::Frame;
use crate::technique::Canvas;

/// As in `glsl/stepped/payload.glsl`.
const TASK_TRIANGLES: u32 = 128;
/// The maximum number of task groups in one draw, so that it ends before the system's GPU watchdog times out.
const DRAW_TASKS: u32 = 2048;

crate::shader_struct! {
    struct Tasks { first: u32 }
}

pub(super) fn draw(frame: &mut Frame<'_>, field: &Field, shading: &Shading, canvas: &Canvas) -> Result<()> {
    let program = shading.program(field, ["stepped/mesh.task", "stepped/mesh.mesh", "stepped/steps.frag"]);
    let tasks = field.triangle_slots().div_ceil(TASK_TRIANGLES);
    (0..tasks).step_by(DRAW_TASKS as usize).try_for_each(|first| {
        let pass = frame.draw("tessellate and draw", &program, &canvas.target);
        shading
            .bind(pass, field, &canvas.view)
            .push(Tasks { first })
            .draw_tasks([DRAW_TASKS.min(tasks - first), 1])
    })
}
