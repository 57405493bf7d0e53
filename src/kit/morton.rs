//! The Z-order curve, which keeps neighbouring cells near each other in a list.

use glam::UVec2;

/// A cell's index on the curve, from the low 16 bits of its coordinates.
pub(crate) fn morton_code(cell: UVec2) -> u32 {
    let spread = |value: u32| {
        [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)]
            .iter()
            .fold(value & 0xffff, |value, (shift, mask)| (value | value << shift) & mask)
    };
    spread(cell.x) | spread(cell.y) << 1
}
