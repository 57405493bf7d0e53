//! Rasterises marks on the device, so that a moving camera uploads their outlines and no picture.
//!
//! The host flattens each mark and bins its segments into square cells. Each cell is drawn as a quad, whose fragments
//! compute their coverage from the cell's segments.

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2};
use kurbo::{Affine, PathEl};

use super::marks::{Mark, Marks};
use crate::gpu::{Buffer, Frame, Image, Program, ShaderType, Target};

/// In pixels: the side of a cell, and how far a flattened curve may stray.
pub(super) const CELL_SIDE: f32 = 16.0;
const TOLERANCE: f64 = 0.05;

crate::shader_struct! {
    /// See `glsl/render/marks.glsl`.
    struct Cell { corner: Vec2, paint: u32, half_width: f32, first_run: u32, run_count: u32 }

    struct Grid { picture: Vec2, cell_side: f32 }
}

/// The marks of one picture or tile, in its pixels.
#[derive(Default)]
pub(super) struct Bins {
    cells: Vec<Cell>,
    /// Each is its first point and its number of segments.
    runs: Vec<UVec2>,
    points: Vec<Vec2>,
}

impl Bins {
    /// For a picture of `size` pixels, which shows the marks from `corner` on, enlarged by `scale`.
    pub fn new(marks: &Marks, corner: Vec2, scale: f32, size: UVec2) -> Self {
        let place =
            Affine::scale(scale.into()) * Affine::translate((-f64::from(corner.x), -f64::from(corner.y)));
        let (mut bins, mut ordered) = (Self::default(), Vec::from_iter(&marks.all));
        ordered.sort_by_key(|mark| mark.layer);
        let last_cell = ((size - 1).as_vec2() / CELL_SIDE).as_ivec2();
        ordered.into_iter().for_each(|mark| bins.add(mark, (place, scale), last_cell));
        bins
    }

    /// For each cell of a picture of `size`, row by row, 1 if any mark touches it.
    pub fn touched_cells(&self, size: UVec2) -> Vec<u32> {
        let counts = size.map(|side| side.div_ceil(CELL_SIDE as u32));
        let mut flags = vec![0; counts.element_product() as usize];
        for at in self.cells.iter().map(|cell| (cell.corner / CELL_SIDE).as_uvec2()) {
            flags[(at.y * counts.x + at.x) as usize] = 1;
        }
        flags
    }

    fn add(&mut self, mark: &Mark, (place, scale): (Affine, f32), last_cell: IVec2) {
        let half_width = mark.width.map(|width| width as f32 * scale / 2.0);
        let cell_of = |at: Vec2| (at / CELL_SIDE).floor().as_ivec2();
        // The row and column of a cell, and the first point of a segment that it needs.
        let mut entries = Vec::<([i32; 2], u32)>::new();
        for mut line in polylines(mark, place) {
            if half_width.is_none() && line.last() != line.first() {
                line.push(line[0]);
            }
            let (before, right) = (entries.len(), line.iter().fold(f32::MIN, |most, at| most.max(at.x)));
            for (index, &[from, to]) in (self.points.len() as u32..).zip(line.array_windows()) {
                // An edge of a fill counts for all that lies to its right, as far as its ring reaches.
                let (low, high) = match half_width {
                    Some(half) => (from.min(to) - half - 1.0, from.max(to) + half + 1.0),
                    None if from.y == to.y => continue,
                    None => (from.min(to), from.max(to).with_x(right)),
                };
                let (first, last) = (cell_of(low).max(IVec2::ZERO), cell_of(high).min(last_cell));
                let normal = (to - from).perp().normalize_or_zero();
                let is_near = |&[row, column]: &[i32; 2]| {
                    let centre = (IVec2::new(column, row).as_vec2() + 0.5) * CELL_SIDE;
                    half_width.is_none_or(|half| normal.dot(centre - from).abs() < half + CELL_SIDE)
                };
                let cells =
                    (first.y..=last.y).flat_map(|row| (first.x..=last.x).map(move |column| [row, column]));
                entries.extend(cells.filter(is_near).map(|cell| (cell, index)));
            }
            if entries.len() > before {
                self.points.extend(line);
            }
        }
        entries.sort_unstable();
        let [red, green, blue] = mark.color.0;
        let paint = u32::from_le_bytes([red, green, blue, (255.0 * mark.opacity).round() as u8]);
        for segments in entries.chunk_by(|a, b| a.0 == b.0) {
            let ([row, column], first_run) = (segments[0].0, self.runs.len() as u32);
            let runs = segments.chunk_by(|a, b| a.1 + 1 == b.1);
            self.runs.extend(runs.map(|run| UVec2::new(run[0].1, run.len() as u32)));
            self.cells.push(Cell {
                corner: IVec2::new(column, row).as_vec2() * CELL_SIDE,
                paint,
                half_width: half_width.unwrap_or(-1.0),
                first_run,
                run_count: self.runs.len() as u32 - first_run,
            });
        }
    }
}

/// A mark's path or its dashes, flattened. Each line has a point at least.
fn polylines(mark: &Mark, place: Affine) -> Vec<Vec<Vec2>> {
    let mut lines = Vec::<Vec<Vec2>>::new();
    let add = |element| match (element, lines.last_mut()) {
        (PathEl::MoveTo(to), _) => lines.push(vec![Vec2::new(to.x as f32, to.y as f32)]),
        (PathEl::LineTo(to), Some(line)) => line.push(Vec2::new(to.x as f32, to.y as f32)),
        (PathEl::ClosePath, Some(line)) => line.push(line[0]),
        _ => {}
    };
    let placed = |element| place * element;
    match mark.dash() {
        Some(dash) => {
            kurbo::flatten(kurbo::dash(mark.path.iter(), 0.0, &[dash; 2]).map(placed), TOLERANCE, add)
        }
        None => kurbo::flatten(mark.path.iter().map(placed), TOLERANCE, add),
    }
    lines
}

/// The buffers, which are kept from view to view.
#[derive(Default)]
pub(super) struct Rasteriser {
    cells: Option<Buffer<Cell>>,
    runs: Option<Buffer<UVec2>>,
    points: Option<Buffer<Vec2>>,
}

impl Rasteriser {
    /// Fills `image` with sRGB values that have premultiplied alpha.
    pub fn draw(&mut self, frame: &mut Frame<'_>, bins: &Bins, image: &Image) -> Result<()> {
        let cells = upload(frame, &mut self.cells, "the marks' cells", &bins.cells)?;
        let runs = upload(frame, &mut self.runs, "the marks' runs", &bins.runs)?;
        let points = upload(frame, &mut self.points, "the marks' points", &bins.points)?;
        let program = Program::new(["render/marks.vert", "render/marks.frag"]).blended();
        frame
            .draw("rasterise marks", &program, &Target::new(image, None).cleared([0.0; 4]))
            .read("cells", cells)
            .read("runs", runs)
            .read("points", points)
            .push(Grid { picture: image.size().as_vec2(), cell_side: CELL_SIDE })
            .draw((6 * bins.cells.len()).try_into()?)
    }
}

/// Uploads `data` to the buffer in `slot`, which grows if it must.
pub(super) fn upload<'a, T: ShaderType>(
    frame: &mut Frame<'_>,
    slot: &'a mut Option<Buffer<T>>,
    name: &str,
    data: &[T],
) -> Result<&'a Buffer<T>> {
    let kept = slot.take().filter(|buffer| buffer.len() >= data.len());
    let buffer = kept.map_or_else(|| Buffer::new(frame.gpu(), name, data.len() + data.len() / 2), Ok)?;
    frame.upload(&buffer, data)?;
    Ok(slot.insert(buffer))
}

#[cfg(test)]
mod tests {
    use glam::DVec2;
    use resvg::{tiny_skia, usvg};

    use super::super::lettering::{Lettering, Pose};
    use super::super::marks::{INK, Layer, polyline};
    use super::*;
    use crate::gpu::{Format, Frames, Gpu, Options, Queue, QueueMode};
    use crate::kit::text::Font;
    use crate::scene::Color;

    #[test]
    fn marks_look_as_their_svg_does() {
        let (mut marks, font) = (Marks::default(), Font::italic());
        let (paper, picture) = ((Color([250, 240, 200]), 0.72), DVec2::new(160.0, 100.0));
        let mut lettering =
            Lettering { marks: &mut marks, font: &font, paper, picture, lines: Default::default() };
        let label = lettering.shape("Oberalp 2046", 22.0, INK).unwrap();
        lettering.draw(&label, Pose { centre: picture / 2.0, along: DVec2::from_angle(0.3) }, Layer::Labels);
        let points = |all: &[(f64, f64)]| Vec::from_iter(all.iter().map(|&at| DVec2::from(at)));
        let zigzag = points(&[(-30.0, 20.0), (140.0, 90.0), (100.0, 10.0), (60.0, 130.0)]);
        let mut frame = polyline(&points(&[(-9.0, -9.0), (-9.0, 120.0), (190.0, 120.0), (190.0, -9.0)]));
        frame.extend(polyline(&points(&[(20.5, 14.2), (140.0, 14.2), (150.0, 88.0), (20.5, 88.0)])));
        marks.all.extend([
            Mark { opacity: 0.6, ..Mark::filled(Layer::Margin, frame, Color([0, 90, 200])) },
            Mark { is_dashed: true, ..Mark::line(Layer::Overlays, &zigzag, Color([200, 0, 0]), 2.0) },
            Mark { opacity: 0.5, ..Mark::line(Layer::Casings, &zigzag, Color([0, 255, 0]), 7.0) },
        ]);

        let (corner, scale, size) = (Vec2::new(7.0, 3.0), 1.5, UVec2::new(220, 140));
        let gpu = Gpu::open(&Options::default()).unwrap();
        let image = Image::attachment(&gpu, "marks", size, Format::Unorm).unwrap();
        let draw = |frame: &mut Frame<'_>| {
            Rasteriser::default().draw(frame, &Bins::new(&marks, corner, scale, size), &image)?;
            frame.download_image::<u8>(&image)
        };
        let mut frames = Frames::new(&gpu, QueueMode::Graphics).unwrap();
        let ours = frames.record(|frame| frame.stage("test", Queue::Graphics, draw)).unwrap();

        let layers = String::from_iter(marks.svg_layers(false).into_iter().map(|layer| layer.1));
        let svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1">{layers}</svg>"#);
        let (tree, mut theirs) = (
            usvg::Tree::from_str(&svg, &usvg::Options::default()).unwrap(),
            tiny_skia::Pixmap::new(size.x, size.y).unwrap(),
        );
        let place = tiny_skia::Transform::from_scale(scale, scale).pre_translate(-corner.x, -corner.y);
        resvg::render(&tree, place, &mut theirs.as_mut());
        let errors = Vec::from_iter(ours.iter().zip(theirs.data()).map(|(a, b)| u32::from(a.abs_diff(*b))));
        let (mean, most) = (f64::from(errors.iter().sum::<u32>()) / errors.len() as f64, errors.iter().max());
        // The two smooth edges in different ways, by up to a quarter of a pixel.
        assert!(mean < 1.0 && most < Some(&64), "{mean} {most:?}");
    }
}
