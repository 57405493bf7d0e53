//! The local orientation of a field.

use anyhow::Result;
use glam::IVec2;

use super::height_field::Gaussian;
use crate::gpu::{Frame, Image, Program};

/// Fills `result` with the field's value, the direction of its gradient, and 1.
pub(crate) fn by_sobel(frame: &mut Frame<'_>, field: &Image, result: &Image) -> Result<()> {
    let program = Program::new(["kit/tensor.comp"]).flag("DIRECT", true);
    frame
        .compute("Sobel", &program)
        .read("field", field)
        .overwrite("result", result)
        .dispatch_over(result.size())
}

/// Fills `result` with the field's value, the main eigenvector of its structure tensor under a Gaussian of
/// `sigma` texels, turned uphill, and the tensor's anisotropy. `scratch` is an image like `result`.
pub(crate) fn by_tensor(
    frame: &mut Frame<'_>,
    field: &Image,
    sigma: f32,
    scratch: &Image,
    result: &Image,
) -> Result<()> {
    let program = Program::new(["kit/tensor.comp"]).flag("DIRECT", false);
    frame
        .compute("structure tensor", &program)
        .read("field", field)
        .overwrite("result", result)
        .dispatch_over(result.size())?;
    for (direction, from, to) in [(IVec2::X, result, scratch), (IVec2::Y, scratch, result)] {
        frame
            .compute(
                "smooth tensor",
                &Program::new(["kit/smooth_tensor.comp"]).flag("EIGEN", direction == IVec2::Y),
            )
            .read("field", field)
            .read("tensor", from)
            .overwrite("result", to)
            .push(Gaussian { direction, sigma })
            .dispatch_over(result.size())?;
    }
    Ok(())
}
