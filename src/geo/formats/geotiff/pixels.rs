//! A TIFF's strips or tiles, decompressed.
//!
//! The tiff crate reads only the tags. Its own decoder fails on some LZW tiles that GDAL writes, refuses
//! sparse files, and inverts white-is-zero images, which heights are not.

use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use glam::UVec2;
use rayon::prelude::*;
use tiff::tags::{ByteOrder, Tag};

use super::codecs;
use crate::geo::formats::samples::{Kind, Sample};

pub(super) type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const MAX_BANDS: u32 = 16;

/// How the samples of an image are stored.
pub(super) struct Pixels {
    pub bands: usize,
    pub sample: Sample,
    /// How many bands each chunk has: all, or one.
    interleaved: usize,
    size: UVec2,
    chunk: UVec2,
    /// Each chunk's offset and length in the file.
    places: Vec<(u64, u64)>,
    pub compression: u16,
    jpeg_tables: Vec<u8>,
    predictor: u16,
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
        ensure!((1..=MAX_BANDS).contains(&bands), "it has {bands} bands; the limit is {MAX_BANDS}");
        let kind = [Kind::Unsigned, Kind::Signed, Kind::Float].get((format as usize).wrapping_sub(1));
        let sample = (kind.filter(|_| bits % 8 == 0).and_then(|&kind| Sample::new(kind, bits as usize / 8)))
            .with_context(|| format!("its {bits}-bit samples of format {format} are not supported"))?;
        let (bands, interleaved) =
            (bands as usize, if first(Tag::PlanarConfiguration, 1)? == 2 { 1 } else { bands as usize });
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
            places.len()
                == bands / interleaved
                    * size.x.div_ceil(chunk.x) as usize
                    * size.y.div_ceil(chunk.y) as usize,
            "its list of strips or tiles is damaged"
        );
        let jpeg_tables = decoder.find_tag_unsigned_vec(Tag::JPEGTables)?.unwrap_or_default();
        let big_endian = decoder.byte_order() == ByteOrder::BigEndian;
        Ok(Self {
            bands,
            sample,
            interleaved,
            size,
            chunk,
            places,
            compression,
            jpeg_tables,
            predictor,
            big_endian,
        })
    }

    /// Every sample of `band` through `convert`, in rows. A chunk that a sparse file leaves out is `absent`.
    pub fn read<T: bytemuck::Zeroable + Copy + Send + Sync>(
        &self,
        file: &[u8],
        band: usize,
        absent: T,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (width, chunk_width) = (self.size.x as usize, self.chunk.x as usize);
        let per_plane = self.places.len() * self.interleaved / self.bands;
        let (places, first) =
            (&self.places[band / self.interleaved * per_plane..][..per_plane], band % self.interleaved);
        let stored = |&(offset, length): &(u64, u64)| {
            file.get(offset as usize..)
                .and_then(|rest| rest.get(..length as usize))
                .context("it is cut short or damaged")
        };
        places.iter().try_for_each(|place| stored(place).map(drop))?;
        let (mut values, row_samples) =
            (bytemuck::zeroed_vec(width * self.size.y as usize), chunk_width * self.interleaved);
        let strips = values
            .par_chunks_mut(width * self.chunk.y as usize)
            .zip(places.par_chunks(width.div_ceil(chunk_width)));
        strips.try_for_each(|(strip, places)| {
            for (column, place) in (0..width).step_by(chunk_width).zip(places) {
                let (stored, needed) = (stored(place)?, strip.len() / width * row_samples);
                let rows =
                    strip.chunks_mut(width).map(|row| &mut row[column..width.min(column + chunk_width)]);
                if stored.is_empty() {
                    rows.for_each(|row| row.fill(absent));
                } else if self.compression == codecs::LERC {
                    let samples = codecs::lerc(stored, self.chunk, self.interleaved)?;
                    ensure!(samples.len() >= needed, "its pixel data is damaged");
                    for (row, samples) in rows.zip(samples.chunks(row_samples)) {
                        row.iter_mut()
                            .zip(samples[first..].iter().step_by(self.interleaved))
                            .for_each(|(value, &sample)| *value = convert(sample));
                    }
                } else {
                    let mut bytes = match self.compression {
                        codecs::JPEG => {
                            codecs::jpeg(stored, &self.jpeg_tables, self.chunk, self.interleaved)?
                        }
                        other => codecs::decompress(other, stored, needed * self.sample.bytes)?.into_owned(),
                    };
                    ensure!(bytes.len() >= needed * self.sample.bytes, "its pixel data is damaged");
                    // A whole image may be one strip.
                    let stored_rows = bytes.par_chunks_mut(row_samples * self.sample.bytes);
                    let rows = Vec::from_iter(rows).into_par_iter().zip(stored_rows);
                    rows.with_min_len(256)
                        .for_each(|(row, bytes)| self.decode_row(bytes, first, row, &convert));
                }
            }
            Ok(())
        })?;
        Ok(values)
    }

    fn decode_row<T>(&self, bytes: &mut [u8], first: usize, row: &mut [T], convert: impl Fn(f64) -> T) {
        let (length, stride) = (self.sample.bytes, self.interleaved);
        let samples = bytes.len() / length;
        // The float predictor stores differences of bytes, with all first bytes, then all second bytes, and so on.
        if self.predictor == 3 {
            (stride..bytes.len()).for_each(|at| bytes[at] = bytes[at].wrapping_add(bytes[at - stride]));
        }
        if (self.predictor, self.big_endian, length, stride) == (1, false, 4, 1) {
            // The commonest layout of heights, at several times the speed of the general loop.
            for (value, &word) in row.iter_mut().zip(bytes.as_chunks().0) {
                *value = convert(self.sample.value(u32::from_le_bytes(word).into()));
            }
            return;
        }
        let mut previous = 0u64;
        for (index, value) in (first..).step_by(stride).zip(row) {
            let byte = |rank: usize| match (self.predictor, self.big_endian) {
                (3, _) => bytes[rank * samples + index],
                (_, true) => bytes[index * length + rank],
                (_, false) => bytes[(index + 1) * length - 1 - rank],
            };
            let mut bits = (0..length).fold(0, |bits, rank| bits << 8 | u64::from(byte(rank)));
            if self.predictor == 2 {
                bits = bits.wrapping_add(previous);
                previous = bits;
            }
            *value = convert(self.sample.value(bits));
        }
    }
}
