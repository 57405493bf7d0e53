//! The sky: a panorama that is painted once, with the same kind of strokes as the terrain.

use anyhow::Result;
use fastnoise_lite::{FastNoiseLite, FractalType};
use glam::{Mat4, UVec2, Vec2, Vec3, Vec4};

use super::brush::{Brushes, MARKS};
use super::params::Brush;
use crate::gpu::{Format, Frame, Image, Program, Target};
use crate::kit::strokes::{Expander, Stroke, StrokeList, Viewport};
use crate::scene::{Color, Expansion};

/// The degrees after which the panorama repeats, and the elevations of its edges.
const WIDTH: f32 = 180.0;
const TOP: f32 = 40.0;
const BOTTOM: f32 = -14.0;
const SIZE: UVec2 = UVec2::new(4096, 1228);
const ZENITH: Vec3 = Vec3::new(0.33, 0.53, 0.79);

pub(super) struct Sky {
    pub colors: Image,
    pub normals: Image,
}

impl Sky {
    pub fn new(frame: &mut Frame<'_>, horizon: Color) -> Result<Self> {
        let (gpu, horizon) = (frame.gpu(), Vec3::from(horizon.0.map(f32::from)) / 255.0);
        let image = |name| Image::attachment(gpu, name, SIZE, Format::Unorm);
        let sky = Self { colors: image("the sky")?, normals: image("the sky's normals")? };
        let (strokes, brushes) = (strokes(horizon), Brushes::generated(frame, Brush::Soft)?);
        let mut expander = Expander::new(gpu, Expansion::Instanced)?;
        expander.reserve(frame, strokes.len() as u32)?;
        let list = StrokeList::of(frame, &strokes, &expander)?;
        frame
            .settle(&Target::new(&sky.colors, None).cleared(horizon.lerp(ZENITH, 0.1).extend(1.0).into()))?;
        frame.settle(&Target::new(&sky.normals, None).cleared([0.5, 0.5, 1.0, 1.0]))?;
        let program = expander
            .program(StrokeList::SOURCE, "painterly/stroke.frag")
            .define("MARKS", MARKS)
            .flag("NORMALS", true);
        let target = Target::new(&sky.colors, None).with_second(Some(&sky.normals));
        let pass = frame.draw("sky", &program, &target).read("brushes", &brushes.atlas);
        expander.draw_list(pass, Viewport { corner: Vec2::ZERO, size: SIZE.as_vec2() }, &list)?;
        Ok(sky)
    }

    /// Whether any of it can show in a picture with these `rays`, as `glsl/painterly/finish.frag` has them.
    pub fn is_in_view(rays: Mat4) -> bool {
        // The rays under the panorama form a convex cone, so the picture's corners decide.
        [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].into_iter().any(|(x, y)| {
            let ray = rays * Vec4::new(x, y, 0.0, 1.0);
            ray.z >= BOTTOM.to_radians().tan() * ray.x.hypot(ray.y)
        })
    }

    /// Adds the macros that give `glsl/painterly/finish.frag` the panorama's extent and zenith colour.
    pub fn define(program: Program) -> Program {
        let [red, green, blue] = ZENITH.to_array();
        program
            .define("SKY_WIDTH", WIDTH)
            .define("SKY_TOP", TOP)
            .define("SKY_BOTTOM", format!("({BOTTOM})"))
            .define("ZENITH", format!("vec3({red}, {green}, {blue})"))
    }
}

/// Broad strokes of blue, then smaller ones where there is cloud.
fn strokes(horizon: Vec3) -> Vec<Stroke> {
    let (mut random, mut noise, size) =
        (fastrand::Rng::with_seed(5), FastNoiseLite::with_seed(3), SIZE.as_vec2());
    noise.set_frequency(Some(1.0));
    noise.set_fractal_type(Some(FractalType::FBm));
    noise.set_fractal_octaves(Some(4));
    let elevation = |at: Vec2| TOP + (BOTTOM - TOP) * at.y / size.y;
    // Above 0 in a cloud. Clouds flatten toward the horizon, and the noise wraps with the panorama.
    let cloud = |at: Vec2| {
        let (around, altitude) =
            (2.4 * Vec2::from_angle(std::f32::consts::TAU * at.x / size.x), elevation(at));
        let cover = noise.get_noise_3d(around.x, around.y, 3.4 * (altitude.max(0.0) + 5.0).ln());
        cover - 0.1 - 0.25 * (2.5 - altitude).max(0.0) - 0.06 * (altitude - 24.0).max(0.0)
    };
    let mut strokes = Vec::new();
    for (spacing, half_size) in [(16.0, Vec2::new(56.0, 14.0)), (8.0, Vec2::new(21.0, 6.5))] {
        let (cells, is_cloud) = ((size / spacing).ceil().as_uvec2(), spacing < 10.0);
        let mut order: Vec<u32> = (0..cells.element_product()).collect();
        random.shuffle(&mut order);
        for cell in order {
            let mut jitter = || random.f32() - 0.5;
            let centre =
                (UVec2::new(cell % cells.x, cell / cells.x).as_vec2() + 0.5 + Vec2::new(jitter(), jitter()))
                    * spacing;
            let (altitude, cloud_density) = (elevation(centre), cloud(centre));
            if is_cloud && cloud_density < 0.0 {
                continue;
            }
            let warmth = Vec3::new(0.1, 0.05, -0.05) * (-(altitude - 1.5).powi(2) / 14.0).exp();
            let mut color = horizon.lerp(ZENITH, (altitude / 33.0).clamp(0.0, 1.0).powf(0.75)) + warmth;
            let mut tilt = 0.12 + 0.25 * jitter();
            if is_cloud {
                let lit =
                    (0.65 + 2.6 * (cloud_density - cloud(centre - Vec2::new(9.0, 20.0)))).clamp(0.0, 1.0);
                let white = Vec3::new(0.72, 0.73, 0.83).lerp(Vec3::new(1.0, 0.98, 0.93), lit);
                color = color.lerp(white, (0.3 + 5.0 * cloud_density).min(1.0));
                tilt += (cloud(centre + Vec2::X * 20.0) - cloud(centre - Vec2::X * 20.0)) * 2.0;
            }
            color += 0.035 * jitter() + 0.02 * Vec3::new(jitter(), jitter(), jitter());
            let color = u32::from_le_bytes(color.extend(0.9).to_array().map(|part| (255.0 * part) as u8));
            let direction = Vec2::from_angle(-tilt * (0.3 + altitude / 15.0).clamp(0.2, 1.0));
            let (along, across) =
                (direction * half_size.x * (1.0 + 0.6 * jitter()), direction.perp() * half_size.y);
            let mark = random.u32(..MARKS);
            let copies = [-size.x, 0.0, size.x].map(|shift| centre + Vec2::X * shift).into_iter();
            let on_panorama = copies.filter(|centre| (-100.0..size.x + 100.0).contains(&centre.x));
            strokes.extend(on_panorama.map(|centre| Stroke { centre, along, across, color, mark }));
        }
    }
    strokes
}
