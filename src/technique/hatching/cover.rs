//! Land cover: the class of each sample (snow, stone, forest, shadow, cliff or water), and the local variance of the terrain's picture
//! (section 4.4).

use anyhow::{Context, Result};
use glam::{UVec2, Vec2, Vec3};
use image::imageops::{self, FilterType};

use super::field::{Field, tabulate};
use super::land::Land;
use super::params::Params;
use crate::geo::Picture;
use crate::technique::Setup;

#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Snow,
    #[default]
    Stone,
    Forest,
    /// Ground that a picture shows too dark to tell its cover, or dark rock.
    Shadow,
    Cliff,
    Water,
}

/// The classes and variance that come from a class map or a picture, and so depend on no live parameter.
pub(super) struct ClassMap {
    classes: Option<Vec<Class>>,
    variance: Option<Field>,
}

#[derive(Default)]
pub(super) struct Cover {
    size: UVec2,
    pub classes: Vec<Class>,
    /// From 0 where the ground is uniform to 1 where it varies most.
    pub variance: Field,
}

impl ClassMap {
    pub fn new(setup: &mut Setup<'_>, land: &Land, params: &Params) -> Result<Self> {
        let size = land.size();
        let picture = setup
            .terrain
            .picture
            .as_ref()
            .map(|picture| imageops::resize(picture, size.x, size.y, FilterType::Triangle));
        let classes = match &params.class_map {
            Some(file) => {
                let ids = setup.ids(file, land.grid()).context("`hatching.class_map`")?;
                let listed = [
                    (&params.snow_ids, Class::Snow),
                    (&params.forest_ids, Class::Forest),
                    (&params.shadow_ids, Class::Shadow),
                ];
                let class = |&id: &f32| {
                    let found = listed.iter().find(|(ids, _)| ids.iter().any(|&own| own as f32 == id));
                    found.map_or(Class::Stone, |&(_, class)| class)
                };
                Some(ids.values.iter().map(class).collect())
            }
            None => picture.as_ref().map(|picture| classify_by_color(picture, params.finds_shadows)),
        };
        Ok(Self { classes, variance: picture.as_ref().map(variance) })
    }

    pub fn cover(&self, land: &Land, params: &Params) -> Cover {
        let size = land.size();
        let mut classes = self.classes.clone().unwrap_or_else(|| classify_by_relief(land, params));
        let cliff =
            if params.cliff_slope < 90.0 { params.cliff_slope.to_radians().tan() } else { f32::INFINITY };
        // A tree line says nothing of cliffs below it.
        let is_forest_inferred = self.classes.is_none()
            && params.tree_line.is_none()
            && !land.field.terrain().land_cover.is_imagined;
        for (class, &slope) in classes.iter_mut().zip(&land.slopes.values) {
            let may_be_cliff = matches!(class, Class::Stone | Class::Shadow)
                || is_forest_inferred && *class == Class::Forest;
            if may_be_cliff && slope > cliff {
                *class = Class::Cliff;
            }
        }
        for (class, &water) in classes.iter_mut().zip(land.water.iter().flat_map(|water| &water.values)) {
            *class = if water < 0.0 { Class::Water } else { *class };
        }
        let variance = self.variance.clone().unwrap_or_else(|| Field {
            size,
            values: classes.iter().map(|&class| [0.1, 0.4, 1.0, 0.4, 0.7, 0.1][class as usize]).collect(),
        });
        Cover { size, classes, variance }
    }
}

impl Cover {
    pub fn class(&self, point: Vec2) -> Class {
        let at = (point + 0.5).as_uvec2().min(self.size - 1);
        self.classes[(at.y * self.size.x + at.x) as usize]
    }
}

/// The snow line and the tree line of a generated terrain, as fractions of its relief.
const IMAGINED_LINES: [f32; 2] = [0.72, 0.2];

/// Classifies by height and slope: snow is high, forest is low, and steep ground is stone.
fn classify_by_relief(land: &Land, params: &Params) -> Vec<Class> {
    let (top, terrain, rows) = (land.top.max(f32::MIN_POSITIVE), land.field.terrain(), land.size().y);
    let fraction = |height: f32| land.to_cells(height - terrain.range.0) / top;
    let of_row = |row: u32| {
        let grid = land.field.transform();
        let zones = terrain.zones((grid.first.y + row as f32) / (grid.whole.y - 1.0));
        let [snow_line, tree_line] = match terrain.land_cover.is_imagined {
            true => IMAGINED_LINES,
            false => [
                fraction(zones.snow_line),
                if zones.forest > 0.5 { fraction(zones.tree_line) } else { f32::MIN },
            ],
        };
        // Level ground holds snow below a line that is a fraction of the relief. A line at a height is a limit.
        let is_relative = params.snow_line.is_some() || terrain.land_cover.is_imagined;
        (params.snow_line.unwrap_or(snow_line), params.tree_line.unwrap_or(tree_line), is_relative)
    };
    let lines = Vec::from_iter((0..rows).map(of_row));
    tabulate(land.size(), |x, y| {
        let (height, cliff) = (land.heights.at(x, y) / top, land.slopes.at(x, y) / land.steep_slope - 0.8);
        let (snow_line, tree_line, is_relative) = lines[y];
        if height - 0.25 * (if is_relative { cliff } else { cliff.max(0.0) }) > snow_line {
            Class::Snow
        } else if height + 0.15 * cliff < tree_line
            && (height < tree_line || is_relative || params.tree_line.is_some())
        {
            Class::Forest
        } else {
            Class::Stone
        }
    })
}

fn channel(picture: &Picture, weights: Vec3) -> Field {
    Field::from_fn(picture.dimensions().into(), |x, y| {
        let [r, g, b, _] = picture[(x as u32, y as u32)].0;
        Vec3::new(r.into(), g.into(), b.into()).dot(weights) / 255.0
    })
}

const LUMA_WEIGHTS: Vec3 = Vec3::new(0.3, 0.55, 0.15);

/// The local standard deviation of lightness, divided by its 90th percentile and clamped to 1.
fn variance(picture: &Picture) -> Field {
    let lightness = channel(picture, LUMA_WEIGHTS);
    let (means, squares) = (lightness.blurred(2.0), lightness.map(|value| value * value).blurred(2.0));
    let deviation =
        Field::from_fn(means.size, |x, y| (squares.at(x, y) - means.at(x, y).powi(2)).max(0.0).sqrt());
    let high = deviation.quantile(0.9).max(0.02);
    deviation.map(|value| (value / high).min(1.0))
}

/// Clusters the colours by k-means, and classifies each cluster: pale and grey is snow, green or dark is forest. With
/// `finds_shadows`, what is dark but not green is shadow. That is decided for each sample, since one cluster often
/// holds all dark colours.
fn classify_by_color(picture: &Picture, finds_shadows: bool) -> Vec<Class> {
    const CLUSTERS: usize = 8;
    let axes = [LUMA_WEIGHTS, Vec3::new(-2.0, 2.0, 0.0), Vec3::new(0.5, 0.5, -1.0)];
    let channels = axes.map(|axis| channel(picture, axis).blurred(0.8));
    let color = |index: usize| Vec3::from(channels.each_ref().map(|channel| channel.values[index]));
    let len = channels[0].values.len();
    let mut samples: Vec<Vec3> = (0..len).step_by((len / 8191) | 1).map(color).collect();
    samples.sort_by(|a, b| a.x.total_cmp(&b.x));
    let mut centres: [Vec3; CLUSTERS] =
        std::array::from_fn(|index| samples[index * (samples.len() - 1) / (CLUSTERS - 1)]);
    let nearest = |centres: &[Vec3; CLUSTERS], color: Vec3| {
        (0..CLUSTERS).min_by_key(|&index| centres[index].distance_squared(color).to_bits()).unwrap_or(0)
    };
    for _ in 0..16 {
        let mut sums = [(Vec3::ZERO, 0.0); CLUSTERS];
        for &color in &samples {
            let sum = &mut sums[nearest(&centres, color)];
            *sum = (sum.0 + color, sum.1 + 1.0);
        }
        centres
            .iter_mut()
            .zip(sums)
            .filter(|(_, sum)| sum.1 > 0.0)
            .for_each(|(centre, sum)| *centre = sum.0 / sum.1);
    }
    let brightest = samples[samples.len() * 99 / 100].x.max(0.5);
    let classes = centres.map(|Vec3 { x: lightness, y: green, z: yellow }| {
        if lightness > 0.72 && yellow < 0.06 && green < 0.1 {
            Class::Snow
        } else if green > -0.04 && yellow > 0.03 && lightness < 0.65 * brightest
            || lightness < 0.3 * brightest
        {
            Class::Forest
        } else {
            Class::Stone
        }
    });
    let width = picture.width() as usize;
    let rgb = finds_shadows.then(|| Vec3::AXES.map(|axis| channel(picture, axis).blurred(0.8)));
    tabulate(channels[0].size, |x, y| match (classes[nearest(&centres, color(y * width + x))], &rgb) {
        (Class::Forest, Some(rgb)) if !is_green(rgb.each_ref().map(|channel| channel.at(x, y))) => {
            if color(y * width + x).x < 0.45 * brightest { Class::Shadow } else { Class::Stone }
        }
        (class, _) => class,
    })
}

/// By ratios, which stay the same in shade. The sky makes shadows blue, and rock is grey or brown.
fn is_green([red, green, blue]: [f32; 3]) -> bool {
    green > 0.97 * red && green > blue && 2.0 * green > 1.1 * (red + blue)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dark_rock_and_shadow_are_not_forest() {
        let bands = [
            ([236, 238, 242], Class::Snow),
            ([150, 138, 126], Class::Stone),
            ([52, 84, 44], Class::Forest),
            ([22, 36, 26], Class::Forest),
            ([48, 45, 44], Class::Shadow),
            ([58, 48, 36], Class::Shadow),
            ([26, 34, 52], Class::Shadow),
        ];
        let picture = Picture::from_fn(70, 10, |x, _| {
            let [r, g, b] = bands[x as usize / 10].0;
            [r, g, b, 255].into()
        });
        let middles = |finds_shadows| {
            Vec::from_iter(classify_by_color(&picture, finds_shadows).into_iter().skip(5).step_by(10).take(7))
        };
        assert_eq!(middles(true), bands.map(|band| band.1));
        assert_eq!(middles(false)[2..], [Class::Forest; 5]);
    }

    #[test]
    fn a_noisy_picture_falls_into_its_three_classes() {
        let (colors, mut random) =
            ([[236, 238, 242], [140, 128, 116], [52, 84, 44]], fastrand::Rng::with_seed(1));
        let picture = Picture::from_fn(90, 40, |x, _| {
            let noise = random.u8(..if x < 60 { 4 } else { 60 });
            let [r, g, b] = colors[x as usize / 30].map(|value: u8| value + noise);
            [r, g, b, 255].into()
        });
        let (classes, variance) = (classify_by_color(&picture, true), variance(&picture));
        for (x, class) in [(15, Class::Snow), (45, Class::Stone), (75, Class::Forest)] {
            assert!((0..40).all(|y| classes[90 * y + x] == class), "{class:?}");
        }
        assert!(variance.at(75, 20) > 5.0 * variance.at(15, 20));
    }
}
