//! Every built-in scene against a stored picture, on any driver.
//!
//! Vulkan lets drivers differ in how finely they snap vertices, in the precision of texture filtering, blending and
//! sRGB conversion, and in anisotropic filtering. That flips single samples along edges and moves colours by about one
//! level, all over the picture. A lost symbol is the opposite: a large difference in one place. A mean over the picture
//! cannot tell the two apart, so the comparison takes the worst window of each of three sizes.

use std::path::{Path, PathBuf};

use glam::Vec3;
use hachure::render::{Catalog, Scene};
use image::RgbImage;
use image::buffer::ConvertBuffer;

use crate::support::{builtin, picture, with};

/// The side in pixels of a window that one map symbol fills.
pub const SYMBOL_WINDOW: u32 = 7;
/// The same for paintings. Where the ground is level, the last bit of a filtered slope can turn a whole stroke.
const STROKE_WINDOW: u32 = 25;
const TONE_WINDOW: u32 = 31;

/// The limits, in sRGB levels out of 255.
const DETAIL_LIMIT: f32 = 8.0;
const TONE_LIMIT: f32 = 3.5;
const BIAS_LIMIT: f32 = 1.0;

/// How far two pictures differ, in fractions of the limits.
#[derive(Debug)]
pub struct Difference {
    /// In the worst small window, what no shift of an edge by up to a pixel explains.
    pub detail: f32,
    /// The change of the mean colour in the worst large window.
    tone: f32,
    /// The change of the whole picture's mean colour.
    bias: f32,
}

impl Difference {
    pub fn new(a: &RgbImage, b: &RgbImage, window: u32) -> Self {
        assert_eq!(a.dimensions(), b.dimensions());
        let places = || a.enumerate_pixels().map(|(x, y, _)| (x, y));
        let signed = Vec::from_iter(places().map(|(x, y)| color(a, x, y) - color(b, x, y)));
        let unexplained =
            Vec::from_iter(places().map(|(x, y)| overshoot(a, b, x, y).max(overshoot(b, a, x, y))));
        Self {
            detail: worst_window(&unexplained, a.width(), window) / DETAIL_LIMIT,
            tone: worst_window(&signed, a.width(), TONE_WINDOW) / TONE_LIMIT,
            bias: signed.iter().sum::<Vec3>().abs().max_element() / signed.len() as f32 / BIAS_LIMIT,
        }
    }

    /// The pictures match if this is under 1.
    fn worst(&self) -> f32 {
        self.detail.max(self.tone).max(self.bias)
    }
}

fn color(picture: &RgbImage, x: u32, y: u32) -> Vec3 {
    picture[(x.min(picture.width() - 1), y.min(picture.height() - 1))].0.map(f32::from).into()
}

/// How far a pixel lies outside the range of the other picture's 3 x 3 pixels around it.
fn overshoot(picture: &RgbImage, other: &RgbImage, x: u32, y: u32) -> Vec3 {
    let around = (0..9).map(|n| color(other, (x + n % 3).saturating_sub(1), (y + n / 3).saturating_sub(1)));
    let (low, high) = around.fold((Vec3::MAX, Vec3::MIN), |(low, high), it| (low.min(it), high.max(it)));
    let own = color(picture, x, y);
    (own - own.clamp(low, high)).abs()
}

/// The largest magnitude of a channel's mean over any square of `side` pixels.
fn worst_window(values: &[Vec3], width: u32, side: u32) -> f32 {
    let (width, side) = (width as usize, side as usize);
    let rows = Vec::from_iter(
        values.chunks(width).map(|row| Vec::from_iter(row.windows(side).map(|run| run.iter().sum::<Vec3>()))),
    );
    let sums = rows
        .windows(side)
        .flat_map(|band| (0..=width - side).map(move |x| band.iter().map(|row| row[x]).sum::<Vec3>()));
    sums.map(|sum| sum.abs().max_element()).fold(0.0, f32::max) / (side * side) as f32
}

fn snapshot_path(scene: &Scene) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/snapshots/{}.png", scene.name()))
}

fn draw(scene: &Scene) -> RgbImage {
    let size = scene.document().settings(0.0).unwrap().size;
    picture(&with(scene, &format!("size={}x{} supersample=2", size.width / 4, size.height / 4))).convert()
}

fn compare(scene: &Scene, drawn: &RgbImage) -> Difference {
    let path = snapshot_path(scene);
    let snapshot = image::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let window = if scene.name().starts_with("painterly") { STROKE_WINDOW } else { SYMBOL_WINDOW };
    Difference::new(&snapshot.into_rgb8(), drawn, window)
}

/// Set `HACHURE_UPDATE_SNAPSHOTS` to write them anew, and look at them before committing. `--nocapture` shows how much
/// of each limit a driver uses.
#[test]
fn builtin_scenes_match_their_snapshots() {
    let mut failures = Vec::new();
    for scene in Catalog::default().scenes().unwrap() {
        let drawn = draw(&scene);
        if std::env::var_os("HACHURE_UPDATE_SNAPSHOTS").is_some() {
            drawn.save(snapshot_path(&scene)).unwrap();
        }
        let difference = compare(&scene, &drawn);
        println!("{}: {difference:.2?}", scene.name());
        if difference.worst() >= 1.0 {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}.png", scene.name()));
            drawn.save(&path).unwrap();
            failures.push(format!("{}: {difference:.2?}", path.display()));
        }
    }
    assert!(failures.is_empty(), "these differ from their snapshots:\n{}", failures.join("\n"));
}

#[test]
fn a_lost_feature_or_a_changed_tone_fails_the_comparison() {
    let changes = [
        ("water-marsh", "water.symbols=none"),
        ("water-flood", "water.symbols=none"),
        ("water-river", "water.flow=auto"),
        ("water-river", "water.labels.names=[]"),
        ("water-marsh", "water.labels.field="),
        ("water-marsh", "water.land_color=#efe5cd"),
        ("water", "water.shoreline=0"),
        ("stepped-flat", "stepped.index_every=0"),
        ("stepped", "stepped.shadow=0.6"),
        ("hatching", "hatching.crests=0"),
        ("hatching", "hatching.silhouettes=0"),
        ("patterns", "patterns.edges=0"),
        ("patterns", "patterns.legend=none"),
        ("painterly", "painterly.phong=false"),
    ];
    let is_missed = |(name, keys): &(&str, &str)| {
        let scene = builtin(name, keys);
        let difference = compare(&scene, &draw(&scene));
        println!("{name} {keys}: {difference:.2?}");
        difference.worst() < 1.0
    };
    assert_eq!(Vec::from_iter(changes.into_iter().filter(is_missed)), []);
}

/// The zoom moves the ground by up to 1/16 of a sample, the coarsest step that Vulkan lets vertices snap to.
#[test]
fn a_shift_within_sub_pixel_precision_passes_the_comparison() {
    for name in ["stepped", "stepped-flat", "patterns-profile"] {
        let scene = builtin(name, "");
        let zoom = scene.document().settings(0.0).unwrap().camera.zoom * (1.0 + 1.0 / (16.0 * 320.0));
        let (plain, shifted) = (draw(&scene), draw(&with(&scene, &format!("camera.zoom={zoom}"))));
        let difference = Difference::new(&plain, &shifted, SYMBOL_WINDOW);
        assert!(plain != shifted && difference.worst() < 1.0, "{name}: {difference:.2?}");
    }
}
