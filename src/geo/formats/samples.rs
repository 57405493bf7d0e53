//! Numbers as binary files store them, and the value that marks a void.

/// How a sample is stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sample {
    pub kind: Kind,
    pub bytes: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

impl Sample {
    /// `None` for an unsupported combination of kind and size.
    pub fn new(kind: Kind, bytes: usize) -> Option<Self> {
        (matches!(bytes, 2 | 4 | 8) || bytes == 1 && kind != Kind::Float).then_some(Self { kind, bytes })
    }

    /// Decodes the sample in the low bits of `bits`.
    pub fn value(self, bits: u64) -> f64 {
        let unused = 64 - 8 * self.bytes as u32;
        match (self.kind, self.bytes) {
            (Kind::Unsigned, _) => (bits << unused >> unused) as f64,
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (_, 2) => half::f16::from_bits(bits as u16).into(),
            (_, 4) => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        }
    }
}

/// Nodata is declared in decimal text, so it is compared as a 32-bit float. The extreme floats are often written with
/// too few digits to round back to themselves.
pub(super) fn is_nodata(cell: f32, nodata: f64) -> bool {
    cell == nodata as f32 || cell.abs() > 1e38 && (f64::from(cell) / nodata - 1.0).abs() < 1e-5
}

/// Converts to a height. A value that is not finite in 32 bits becomes a void.
pub(super) fn height(value: f64) -> f32 {
    if (value as f32).is_finite() { value as f32 } else { f32::NAN }
}

/// Sample `index` of a row whose samples have 1, 2, 4 or 8 bits, packed from each byte's highest bit.
pub(super) fn packed(row: &[u8], index: usize, bits: usize) -> u8 {
    row[index * bits / 8] << (index * bits % 8) >> (8 - bits)
}
