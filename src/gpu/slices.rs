//! Slices large draws and dispatches, so that none runs long enough for the system's watchdog to reset the device.
//!
//! Windows allows two seconds. A slice is sized to take a small part of that on the slowest integrated GPU, and has a
//! submission of its own.

use std::ops::Range;

use ash::vk;

use super::render_pass::Call;

/// The limits of one slice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slicing {
    /// The primitives of all instances together. A geometry shader may turn each into a hundred.
    pub primitives: u32,
    /// The samples of a target that has colour attachments.
    pub samples: u32,
    pub invocations: u32,
}

impl Slicing {
    pub const WATCHDOG: Self = Self { primitives: 1 << 18, samples: 1 << 22, invocations: 1 << 20 };

    /// The parts of `call`, in the order in which it draws. A primitive takes `corners` vertices or indices.
    pub(super) fn calls(self, call: &Call, corners: u32) -> Vec<Call> {
        let Call::Direct { elements, instances, vertex_offset } = call else { return vec![call.clone()] };
        let instances_per_slice = (self.primitives / (elements.len() as u32 / corners).max(1)).max(1);
        let part = |instances: Range<u32>| {
            chunks(elements.clone(), self.primitives * corners).map(move |elements| Call::Direct {
                elements,
                instances: instances.clone(),
                vertex_offset: *vertex_offset,
            })
        };
        chunks(instances.clone(), instances_per_slice).flat_map(part).collect()
    }

    /// Bands of whole rows that cover `area`.
    pub(super) fn bands(self, area: vk::Rect2D) -> Vec<vk::Rect2D> {
        let band = |rows: Range<u32>| vk::Rect2D {
            offset: vk::Offset2D { y: area.offset.y + rows.start as i32, ..area.offset },
            extent: vk::Extent2D { height: rows.len() as u32, ..area.extent },
        };
        chunks(0..area.extent.height, (self.samples / area.extent.width).max(1)).map(band).collect()
    }

    /// Rectangles of groups that cover a width by a height of them. Each group has `size` invocations.
    pub(super) fn groups(self, [width, height]: [u32; 2], size: u32) -> Vec<[Range<u32>; 2]> {
        let max_groups = (self.invocations / size).max(1);
        let rows = chunks(0..height, (max_groups / width.max(1)).max(1));
        rows.flat_map(|rows| chunks(0..width, max_groups).map(move |columns| [columns, rows.clone()]))
            .collect()
    }
}

/// An empty range gives one empty chunk, since an empty draw still clears its target.
fn chunks(whole: Range<u32>, len: u32) -> impl Iterator<Item = Range<u32>> {
    let starts = (whole.start..whole.end.max(whole.start + 1)).step_by(len as usize);
    starts.map(move |start| start..whole.end.min(start.saturating_add(len)))
}
