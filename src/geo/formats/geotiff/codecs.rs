//! The compression codecs of TIFF strips and tiles.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use glam::UVec2;

use crate::geo::picture::decode_image;

pub(super) const NONE: u16 = 1;
const LZW: u16 = 5;
pub(super) const JPEG: u16 = 7;
const DEFLATE: u16 = 8;
const PACK_BITS: u16 = 32773;
const OLD_DEFLATE: u16 = 32946;
pub(super) const LERC: u16 = 34887;
const ZSTD: u16 = 50000;

pub(super) const KNOWN: [u16; 8] = [NONE, LZW, JPEG, DEFLATE, PACK_BITS, OLD_DEFLATE, LERC, ZSTD];

/// Decompresses at most `needed` bytes, whatever the stream holds.
pub(super) fn decompress(compression: u16, stored: &[u8], needed: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let outcome = match compression {
        LZW => {
            // No code stands for more than 4096 bytes, so a tile's stated size cannot claim more memory than that.
            let needed = needed.min(4096 * stored.len());
            bytes.resize(needed, 0);
            let (mut decoder, mut rest, mut made) =
                (weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8), stored, 0);
            while made < needed {
                let step = decoder.decode_bytes(rest, &mut bytes[made..]);
                (rest, made) = (&rest[step.consumed_in..], made + step.consumed_out);
                if step.status.is_err() || step.consumed_in + step.consumed_out == 0 {
                    break;
                }
            }
            bytes.truncate(made);
            Ok(0)
        }
        DEFLATE | OLD_DEFLATE => {
            flate2::read::ZlibDecoder::new(stored).take(needed as u64).read_to_end(&mut bytes)
        }
        ZSTD => zstd::Decoder::new(stored)?.take(needed as u64).read_to_end(&mut bytes),
        PACK_BITS => return Ok(unpack_bits(stored, needed)),
        other => bail!("its compression has the code {other}"),
    };
    outcome.context("its pixel data is damaged")?;
    Ok(bytes)
}

/// The samples of a LERC blob that must have `bands` and be no larger than `chunk`. Those that it masks are NaN.
pub(super) fn lerc(stored: &[u8], chunk: UVec2, bands: usize) -> Result<Vec<f64>> {
    let most = 8 * bands * chunk.element_product() as usize + (1 << 16);
    // It may be compressed once more, by deflate or ZSTD.
    let blob = match stored {
        [0x78, ..] => decompress(DEFLATE, stored, most)?,
        [0x28, 0xb5, ..] => decompress(ZSTD, stored, most)?,
        _ => stored.into(),
    };
    let info = lerc_reader::inspect_first(&blob).context("its pixel data is damaged")?;
    ensure!(
        info.width == chunk.x && info.height <= chunk.y && info.depth as usize == bands,
        "its pixel data is damaged"
    );
    let mut decoded = lerc_reader::decode_first_to_f64(&blob).context("its pixel data is damaged")?;
    for (samples, _) in
        decoded.pixels.chunks_mut(bands).zip(decoded.mask.iter().flatten()).filter(|(_, valid)| **valid == 0)
    {
        samples.fill(f64::NAN);
    }
    Ok(decoded.pixels)
}

/// The samples of a JPEG stream as wide as `chunk`, whose quantisation may be in the `tables` that all of them share.
pub(super) fn jpeg(stored: &[u8], tables: &[u8], chunk: UVec2, bands: usize) -> Result<Vec<u8>> {
    let image = match (tables, stored) {
        ([tables @ .., 0xff, 0xd9], [0xff, 0xd8, rest @ ..]) => decode_image(&[tables, rest].concat())?,
        _ => decode_image(stored)?,
    };
    ensure!(
        image.width() == chunk.x && usize::from(image.color().channel_count()) == bands,
        "its JPEG data does not fit its tags"
    );
    Ok(image.into_bytes())
}

fn unpack_bits(mut stored: &[u8], needed: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let (&[header, first, ..], true) = (stored, bytes.len() < needed) {
        let taken = match header {
            ..128 => {
                bytes.extend(stored[1..].iter().take(usize::from(header) + 1));
                usize::from(header) + 2
            }
            128 => 1,
            _ => {
                bytes.resize(bytes.len() + 257 - usize::from(header), first);
                2
            }
        };
        stored = stored.get(taken..).unwrap_or_default();
    }
    bytes
}
