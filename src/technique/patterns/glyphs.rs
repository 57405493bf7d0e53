//! The atlas of glyphs: the built-in shapes, and cells of the user's picture.

use std::f32::consts::TAU;

use anyhow::{Context, Result, ensure};
use glam::Vec2;
use image::imageops::{self, FilterType};

use super::params::{AtlasKind, Params};
use crate::geo::Picture;
use crate::words;

/// The side of a glyph in texels, and the most glyphs in the atlas.
const SIDE: u32 = 128;
const MAX_GLYPHS: usize = 32;
/// The distance from black to white in a signed distance field, in sides of a glyph. `glsl/patterns/layers.glsl`
/// assumes the same.
const RANGE: f32 = 0.5;

/// The polylines of a built-in glyph, within a circle of radius 0.5 and with y up, and half their width.
fn builtin_outline(name: &str) -> Option<(Vec<Vec<Vec2>>, f32)> {
    let path = |points: &[[f32; 2]]| Vec::from_iter(points.iter().copied().map(Vec2::from));
    let round = |centre: [f32; 2], radius: &dyn Fn(f32) -> f32| {
        Vec::from_iter(
            (0..=32)
                .map(|step| TAU * step as f32 / 32.0)
                .map(|at| Vec2::from(centre) + radius(at) * Vec2::from_angle(at)),
        )
    };
    let fan = |base: f32, spread: f32| {
        let blade = |side: f32| path(&[[0.13 * side, base], [spread * side, base + 0.5 - 0.14 * side.abs()]]);
        vec![blade(-1.0), blade(0.0), blade(1.0)]
    };
    Some(match name {
        "dot" => (vec![path(&[[0.0; 2]; 2])], 0.44),
        "ring" => (vec![round([0.0; 2], &|_| 0.34)], 0.07),
        "pebble" => {
            (vec![round([0.0; 2], &|at| 0.33 + 0.08 * (2.0 * at).cos() + 0.02 * (3.0 * at).sin())], 0.05)
        }
        "cobble" => {
            (vec![round([0.0; 2], &|at| 0.31 + 0.04 * (2.0 * at).cos() + 0.035 * (3.0 * at).cos())], 0.05)
        }
        "shard" => (
            vec![path(&[
                [-0.36, -0.2],
                [0.1, -0.38],
                [0.4, 0.05],
                [0.12, 0.38],
                [-0.3, 0.24],
                [-0.36, -0.2],
            ])],
            0.045,
        ),
        "triangle" => (vec![path(&[[-0.33, -0.22], [0.35, -0.18], [0.0, 0.39], [-0.33, -0.22]])], 0.06),
        "cross" => (vec![path(&[[-0.4, 0.0], [0.4, 0.0]]), path(&[[0.0, -0.4], [0.0, 0.4]])], 0.06),
        "vee" => (vec![path(&[[-0.3, 0.27], [0.0, -0.33], [0.3, 0.27]])], 0.06),
        "wave" => {
            let point = |step: i32| Vec2::new(0.025 * step as f32, 0.12 * (TAU * step as f32 / 32.0).sin());
            (vec![(-16..=16).map(point).collect()], 0.045)
        }
        "tuft" => (fan(-0.24, 0.33), 0.05),
        "reed" => (
            [
                fan(-0.1, 0.24),
                vec![path(&[[-0.42, -0.14], [0.42, -0.14]]), path(&[[-0.2, -0.33], [0.2, -0.33]])],
            ]
            .concat(),
            0.035,
        ),
        "bush" => (vec![round([0.0; 2], &|at| 0.27 + 0.12 * (2.5 * at).sin().abs())], 0.05),
        "fir" => {
            let tier = |top: f32, half: f32| path(&[[-half, top - 0.3], [0.0, top], [half, top - 0.3]]);
            (
                vec![tier(0.42, 0.17), tier(0.23, 0.23), tier(0.04, 0.29), path(&[[0.0, 0.4], [0.0, -0.42]])],
                0.038,
            )
        }
        "tree" => {
            (vec![round([0.0, 0.12], &|_| 0.27), path(&[[0.0, -0.15], [0.0, -0.4], [0.2, -0.38]])], 0.042)
        }
        _ => return None,
    })
}

const NAMES: [&str; 14] = [
    "dot", "ring", "pebble", "cobble", "shard", "triangle", "cross", "vee", "wave", "tuft", "reed", "bush",
    "fir", "tree",
];

/// Encodes a signed distance: red is the distance, green the coverage, and blue whether the distance is valid.
fn texel(depth: f32) -> image::Rgba<u8> {
    [0.5 + depth / RANGE, 0.5 + depth * SIDE as f32, 1.0, 1.0]
        .map(|value| (255.0 * value).round() as u8)
        .into()
}

/// The picture in `patterns.atlas`.
struct UserAtlas {
    picture: Picture,
    /// Its columns and rows.
    cells: [u32; 2],
    kind: AtlasKind,
}

struct Cell {
    name: String,
    picture: Picture,
    /// The fraction of the cell that the glyph covers.
    coverage: f32,
}

/// The glyphs in use.
pub(super) struct Glyphs {
    user_atlas: Option<UserAtlas>,
    cells: Vec<Cell>,
}

impl Glyphs {
    pub fn new(user_atlas: Option<Picture>, params: &Params) -> Self {
        let user_atlas = user_atlas.map(|picture| UserAtlas {
            picture,
            cells: params.atlas_cells,
            kind: params.atlas_kind,
        });
        Self { user_atlas, cells: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A glyph's index in the atlas, and the fraction of its cell that it covers. It is added on first use.
    pub fn find(&mut self, name: &str) -> Result<(u8, f32)> {
        if self.cells.iter().all(|cell| cell.name != name) {
            ensure!(self.cells.len() < MAX_GLYPHS, "a scene can use {MAX_GLYPHS} glyphs");
            let cell = match name.parse() {
                Ok(number) => self.user_cell(number)?,
                Err(_) => builtin_cell(name)?,
            };
            let coverage =
                cell.pixels().map(|texel| f32::from(texel[1])).sum::<f32>() / (255 * SIDE * SIDE) as f32;
            self.cells.push(Cell { name: name.to_owned(), picture: cell, coverage });
        }
        let place = self.cells.iter().position(|cell| cell.name == name).expect("it was added");
        Ok((place as u8, self.cells[place].coverage))
    }

    fn user_cell(&self, number: u32) -> Result<Picture> {
        let UserAtlas { picture, cells: [columns, rows], kind } =
            self.user_atlas.as_ref().with_context(|| format!("glyph {number} needs a `patterns.atlas`"))?;
        let (width, height) = (picture.width() / columns, picture.height() / rows);
        ensure!(
            number < columns * rows && width * height > 0,
            "`patterns.atlas` has no cell {number}; see `patterns.atlas_cells`"
        );
        let cell =
            imageops::crop_imm(picture, number % columns * width, number / columns * height, width, height)
                .to_image();
        let has_alpha = picture.pixels().any(|texel| texel[3] < 255);
        let mut cell = imageops::resize(&cell, SIDE, SIDE, FilterType::Triangle);
        for pixel in cell.pixels_mut() {
            let lightness = ((u32::from(pixel[0]) + 2 * u32::from(pixel[1]) + u32::from(pixel[2])) / 4) as u8;
            *pixel = match kind {
                AtlasKind::Distance => texel((f32::from(lightness) / 255.0 - 0.5) * RANGE),
                AtlasKind::Picture => [0, if has_alpha { pixel[3] } else { 255 - lightness }, 0, 255].into(),
            };
        }
        Ok(cell)
    }

    /// All glyphs in one row, whose length is a power of two so that no mip level mixes them.
    pub fn atlas(&self) -> Picture {
        let mut atlas = Picture::new(SIDE * self.cells.len().next_power_of_two() as u32, SIDE);
        (0..).zip(&self.cells).for_each(|(place, cell)| {
            imageops::replace(&mut atlas, &cell.picture, place * i64::from(SIDE), 0)
        });
        atlas
    }
}

fn builtin_cell(name: &str) -> Result<Picture> {
    let (lines, radius) = builtin_outline(name)
        .with_context(|| format!("there is no glyph `{name}`{}", words::suggest(name, NAMES)))?;
    Ok(Picture::from_fn(SIDE, SIDE, |x, y| {
        let at =
            (Vec2::new(x as f32, y as f32) + 0.5) / SIDE as f32 * Vec2::new(1.0, -1.0) + Vec2::new(-0.5, 0.5);
        let squared_distance = |ends: &[Vec2]| {
            let segment = ends[1] - ends[0];
            at.distance_squared(
                ends[0]
                    + segment
                        * ((at - ends[0]).dot(segment) / segment.length_squared().max(1e-9)).clamp(0.0, 1.0),
            )
        };
        texel(
            radius
                - lines
                    .iter()
                    .flat_map(|line| line.windows(2))
                    .map(squared_distance)
                    .fold(f32::MAX, f32::min)
                    .sqrt(),
        )
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_glyph_can_turn_within_its_cell() {
        for (lines, radius) in NAMES.map(|name| builtin_outline(name).unwrap()) {
            assert!(lines.iter().flatten().all(|point| point.length() + radius < 0.5), "{lines:?}");
        }
    }
}
