//! A parallel max reduction, for normalising a map.

use anyhow::Result;

use crate::gpu::{Buffer, Frame, Image, Program};

/// The rows that one invocation reduces.
const STRIP: u32 = 64;

/// What an image's values are.
pub(crate) enum Values {
    /// The distances to the sites that it holds.
    Sites,
    /// The floats in its second channel.
    SecondChannel,
}

/// Writes the float bits of the largest magnitude among `image`'s values to `largest`.
pub(crate) fn reduce(
    frame: &mut Frame<'_>,
    image: &Image,
    values: Values,
    largest: &Buffer<u32>,
) -> Result<()> {
    let are_sites = match values {
        Values::Sites => true,
        Values::SecondChannel => false,
    };
    let program = Program::new(["kit/largest.comp"]).define("STRIP", STRIP).flag("SITES", are_sites);
    frame.zero(largest)?;
    frame
        .compute("normalise", &program)
        .read("values", image)
        .write("largest", largest)
        .dispatch_over([image.size().x, image.size().y.div_ceil(STRIP)])
}
