//! A TIFF's strips or tiles, decompressed.
//!
//! The tiff crate reads only the tags. Its own decoder fails on some LZW tiles that GDAL writes, refuses
//! sparse files, and inverts white-is-zero images, which heights are not.

use std::borrow::Cow;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use glam::UVec2;
use rayon::prelude::*;
use tiff::tags::{ByteOrder, Tag};

use super::Decoder;

/// How the samples of one band are stored.
pub(super) struct Pixels {
    size: UVec2,
    chunk: UVec2,
    /// Each chunk's offset and length in the file.
    places: Vec<(u64, u64)>,
    compression: u16,
    predictor: u16,
    format: u16,
    bytes: usize,
    big_endian: bool,
}

impl Pixels {
    pub fn new(decoder: &mut Decoder<'_>, size: UVec2) -> Result<Self> {
        let mut first = |tag, default| {
            anyhow::Ok(
                decoder
                    .find_tag_unsigned_vec::<u32>(tag)?
                    .and_then(|values| values.first().copied())
                    .unwrap_or(default),
            )
        };
        let (bands, bits, format) =
            (first(Tag::SamplesPerPixel, 1)?, first(Tag::BitsPerSample, 1)?, first(Tag::SampleFormat, 1)?);
        ensure!(bands == 1, "it has {bands} bands, not one band of heights");
        ensure!(
            matches!((format, bits), (1 | 2, 8) | (1..=3, 16 | 32 | 64)),
            "its {bits}-bit samples of format {format} are not supported"
        );
        let (compression, predictor) = (first(Tag::Compression, 1)? as u16, first(Tag::Predictor, 1)? as u16);
        ensure!((1..=3).contains(&predictor), "its predictor {predictor} is not supported");
        let (chunk, offsets, lengths) = match first(Tag::TileWidth, 0)? {
            0 => (
                UVec2::new(size.x, first(Tag::RowsPerStrip, size.y)?.min(size.y)),
                Tag::StripOffsets,
                Tag::StripByteCounts,
            ),
            width => (UVec2::new(width, first(Tag::TileLength, 0)?), Tag::TileOffsets, Tag::TileByteCounts),
        };
        crate::geo::check_cells(chunk.x, chunk.y).context("its strips or tiles are damaged")?;
        let places: Vec<_> =
            decoder.get_tag_u64_vec(offsets)?.into_iter().zip(decoder.get_tag_u64_vec(lengths)?).collect();
        ensure!(
            places.len() == size.x.div_ceil(chunk.x) as usize * size.y.div_ceil(chunk.y) as usize,
            "its list of strips or tiles is damaged"
        );
        let big_endian = decoder.byte_order() == ByteOrder::BigEndian;
        Ok(Self {
            size,
            chunk,
            places,
            compression,
            predictor,
            format: format as u16,
            bytes: bits as usize / 8,
            big_endian,
        })
    }

    /// Whether the samples are floats of 32 bits or fewer.
    pub fn is_single_precision(&self) -> bool {
        self.format == 3 && self.bytes <= 4
    }

    /// Every sample through `convert`, in rows. A chunk that a sparse file leaves out is `absent`.
    pub fn read(&self, file: &[u8], absent: f32, convert: impl Fn(f64) -> f32 + Sync) -> Result<Vec<f32>> {
        let (width, chunk_width) = (self.size.x as usize, self.chunk.x as usize);
        let mut values = vec![0.0; width * self.size.y as usize];
        let bands = values
            .par_chunks_mut(width * self.chunk.y as usize)
            .zip(self.places.par_chunks(width.div_ceil(chunk_width)));
        bands.try_for_each(|(band, places)| {
            for (column, &(offset, length)) in (0..width).step_by(chunk_width).zip(places) {
                let columns = column..width.min(column + chunk_width);
                if length == 0 {
                    band.chunks_mut(width).for_each(|row| row[columns.clone()].fill(absent));
                    continue;
                }
                let stored = file
                    .get(offset as usize..)
                    .and_then(|rest| rest.get(..length as usize))
                    .context("it is cut short or damaged")?;
                let needed = band.len() / width * chunk_width * self.bytes;
                let mut bytes = self.decompress(stored, needed)?.into_owned();
                ensure!(bytes.len() >= needed, "its pixel data is damaged");
                for (row, bytes) in band.chunks_mut(width).zip(bytes.chunks_mut(chunk_width * self.bytes)) {
                    self.decode_row(bytes, &mut row[columns.clone()], &convert);
                }
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// No more than `needed` bytes are made, whatever the stream holds.
    fn decompress<'a>(&self, stored: &'a [u8], needed: usize) -> Result<Cow<'a, [u8]>> {
        let mut bytes = Vec::new();
        let outcome = match self.compression {
            1 => return Ok(stored.into()),
            5 => {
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
            8 | 32946 => flate2::read::ZlibDecoder::new(stored).take(needed as u64).read_to_end(&mut bytes),
            50000 => zstd::Decoder::new(stored)?.take(needed as u64).read_to_end(&mut bytes),
            32773 => return Ok(unpack_bits(stored, needed).into()),
            34887 => bail!(
                "LERC compression is not supported; convert it with `gdal_translate -co COMPRESS=DEFLATE`"
            ),
            other => bail!(
                "its compression (number {other}) is not supported; convert it with `gdal_translate -co COMPRESS=DEFLATE`"
            ),
        };
        outcome.context("its pixel data is damaged")?;
        Ok(bytes.into())
    }

    fn decode_row(&self, bytes: &mut [u8], row: &mut [f32], convert: impl Fn(f64) -> f32) {
        let (samples, unused) = (bytes.len() / self.bytes, 64 - 8 * self.bytes as u32);
        // The float predictor stores differences of bytes, with all first bytes, then all second bytes, and so on.
        if self.predictor == 3 {
            (1..bytes.len()).for_each(|at| bytes[at] = bytes[at].wrapping_add(bytes[at - 1]));
        }
        let mut previous = 0u64;
        for (index, value) in row.iter_mut().enumerate() {
            let byte = |rank: usize| match (self.predictor, self.big_endian) {
                (3, _) => bytes[rank * samples + index],
                (_, true) => bytes[index * self.bytes + rank],
                (_, false) => bytes[(index + 1) * self.bytes - 1 - rank],
            };
            let mut bits = (0..self.bytes).fold(0, |bits, rank| bits << 8 | u64::from(byte(rank)));
            if self.predictor == 2 {
                bits = bits.wrapping_add(previous) << unused >> unused;
                previous = bits;
            }
            *value = convert(match (self.format, self.bytes) {
                (1, _) => bits as f64,
                (2, _) => ((bits << unused) as i64 >> unused) as f64,
                (_, 2) => half::f16::from_bits(bits as u16).into(),
                (_, 4) => f32::from_bits(bits as u32).into(),
                _ => f64::from_bits(bits),
            });
        }
    }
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
