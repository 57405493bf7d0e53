//! The figure that graphics papers use: a sweep's variants side by side, with enlarged crops, error maps and times.

mod crops;
mod page;
mod variants;

use std::path::Path;

use anyhow::{Context, Result, bail};
use glam::{DVec2, UVec2};
use serde_json::{Map, Value};

use self::page::{LINE_HEIGHT, Page};
use self::variants::{MAX_CASES, Variant};
use super::plots::speedups::{along_ablation, over_values};
use super::plots::sweeps::quality_charts;
use super::print_form::{PrintForm, TEXT_SIZE, Width};
use super::text::interval;
use crate::export::vector::{self, text_width};
use crate::files;
use crate::harness::measure::image_metrics;
use crate::harness::plan::Plan;
use crate::harness::record::{ABLATION, Results, label};
use crate::scene::BadSetting;
use crate::words::name_of;

pub(crate) use self::crops::Crop;
pub(crate) use self::variants::choose;

pub(crate) const FORMATS: &[&str] = &["pdf", "svg", "png"];
const MAX_COLUMNS: usize = 4;
/// They differ in grey too.
const CROP_COLORS: [&str; 4] = ["#f5b400", "#0050a0", "#00a878", "#30001c"];

/// All lengths are in pixels of the SVG.
const COLUMN_WIDTH: f64 = 360.0;
const LEAST_COLUMN_WIDTH: f64 = 150.0;
const GAP: f64 = 8.0;

/// Checks that `plan` and `crops` make a figure, and has the plan keep its pictures whole.
pub(crate) fn prepare(plan: &mut Plan, crops: &[Crop]) -> Result<()> {
    if plan.entries.len() > MAX_CASES && plan.over.is_none() {
        let cases = plan.entries.len();
        bail!(BadSetting(format!("a figure has at most {MAX_CASES} variants, and the sweeps make {cases}")));
    }
    check_crops(crops, plan.entries[0].scene.document().settings(0.0)?.size.into())?;
    plan.keeps_whole_pictures = true;
    Ok(())
}

fn check_crops(crops: &[Crop], size: UVec2) -> Result<()> {
    if crops.len() > CROP_COLORS.len() {
        bail!(BadSetting(format!("a figure has at most {} crops", CROP_COLORS.len())));
    }
    match crops.iter().find(|crop| !crop.fits(size)) {
        Some(crop) => bail!(BadSetting(format!(
            "--crop {crop} reaches beyond the picture, which is {}x{}",
            size.x, size.y
        ))),
        None => Ok(()),
    }
}

struct Figure<'a> {
    results: &'a Results,
    form: &'a PrintForm,
    column_width: f64,
    /// The swept keys that all its variants have in common.
    shared: Map<String, Value>,
    page: Page,
    crops: &'a [Crop],
    /// The size of the picture in whose pixels the crops are given.
    cropped_size: UVec2,
}

/// A band across a row of columns. It draws one column's part from its top left corner, and returns its height.
type Band<'a> = fn(&mut Figure<'a>, &Variant<'_>, DVec2) -> Result<f64>;

impl Figure<'_> {
    /// The middle of the top edge of the column at `corner`.
    fn middle(&self, corner: DVec2) -> DVec2 {
        corner + DVec2::X * self.column_width / 2.0
    }

    fn shown_size(&self, column: &Variant<'_>) -> DVec2 {
        column.size().as_dvec2() * self.column_width / f64::from(column.size().x)
    }

    /// Draws `columns` side by side below `top`, and returns where they end.
    fn row(&mut self, columns: &[Variant<'_>], mut top: f64) -> Result<f64> {
        let has_errors = columns.iter().any(|column| column.errors.is_some());
        let mut bands: Vec<Band<'_>> = vec![Self::title, Self::picture, Self::enlargements];
        bands.extend(has_errors.then_some(Self::error_map as Band<'_>));
        bands.push(Self::numbers);
        for band in bands {
            let mut height: f64 = 0.0;
            for (index, column) in columns.iter().enumerate() {
                height = height.max(band(
                    self,
                    column,
                    DVec2::new(GAP + index as f64 * (self.column_width + GAP), top),
                )?);
            }
            top += height + GAP / 2.0;
        }
        Ok(top + 2.0 * GAP)
    }

    fn title(&mut self, column: &Variant<'_>, corner: DVec2) -> Result<f64> {
        let own = label(column.case.params.iter().filter(|param| !self.shared.contains_key(param.0)));
        let title = self.form.labelled(if own.is_empty() { &column.case.scene } else { &own });
        Ok(self.page.paragraph(&title, self.middle(corner), self.column_width))
    }

    fn picture(&mut self, column: &Variant<'_>, corner: DVec2) -> Result<f64> {
        let (size, scale) = (self.shown_size(column), self.column_width / f64::from(column.size().x));
        self.page.picture(&column.picture, corner, size)?;
        self.page.frame(corner, size, "#b4b4b4", 0.5);
        for (crop, color) in self.crops.iter().zip(CROP_COLORS) {
            let crop = crop.rescaled(self.cropped_size, column.size());
            let (corner, size) = (corner + scale * crop.corner.as_dvec2(), scale * crop.size.as_dvec2());
            // A white rim keeps the frame visible on ground of its own colour.
            self.page.frame(corner - 1.0, size + 2.0, "#ffffff", 3.5);
            self.page.frame(corner, size, color, 1.5);
        }
        Ok(size.y)
    }

    /// The crops have one height, at which they fill the column's width.
    fn enlargements(&mut self, column: &Variant<'_>, mut corner: DVec2) -> Result<f64> {
        let crops =
            Vec::from_iter(self.crops.iter().map(|crop| crop.rescaled(self.cropped_size, column.size())));
        let width = self.column_width - (crops.len() - 1) as f64 * GAP / 2.0;
        let height = (width / crops.iter().map(|crop| crop.aspect()).sum::<f64>()).min(self.column_width);
        for (crop, color) in crops.into_iter().zip(CROP_COLORS) {
            let size = DVec2::new(height * crop.aspect(), height);
            self.page.picture(&crop.enlarged(&column.picture), corner, size)?;
            self.page.frame(corner, size, color, 2.5);
            corner.x += size.x + GAP / 2.0;
        }
        Ok(height)
    }

    /// A baseline has no error, so its place takes the colour scale.
    fn error_map(&mut self, column: &Variant<'_>, corner: DVec2) -> Result<f64> {
        let size = self.shown_size(column);
        let centre = self.middle(corner) + DVec2::Y * size.y / 2.0;
        match &column.errors {
            Some(errors) => {
                self.page.picture(&image_metrics::in_flip_colors(errors, column.size()), corner, size)?
            }
            None if column.is_baseline => self.color_scale(centre)?,
            None => _ = self.page.paragraph("No error map: the sizes differ", centre, self.column_width),
        }
        Ok(size.y.max(4.0 * LINE_HEIGHT))
    }

    fn color_scale(&mut self, centre: DVec2) -> Result<()> {
        let (size, ramp) = (
            DVec2::new(2.0 / 3.0 * self.column_width, 12.0),
            Vec::from_iter((0..=255u8).map(|step| f32::from(step) / 255.0)),
        );
        let corner = centre - size / 2.0;
        self.page.line(
            if self.column_width < 220.0 { "FLIP error" } else { "FLIP error against this baseline" },
            centre - DVec2::Y * (LINE_HEIGHT + 8.0),
            self.column_width,
        );
        self.page.picture(&image_metrics::in_flip_colors(&ramp, UVec2::new(256, 1)), corner, size)?;
        for (fraction, label) in [(0.0, "0"), (0.5, "0.5"), (1.0, "1")] {
            self.page.line(label, corner + DVec2::new(fraction * size.x, size.y + 2.0), size.x);
        }
        Ok(())
    }

    fn numbers(&mut self, column: &Variant<'_>, corner: DVec2) -> Result<f64> {
        let versus = column.case.versus_baseline.as_ref().context("a variant has no samples")?;
        let mut time = column
            .case
            .metric(versus.metric)
            .map(|series| interval(series.estimate, " ms"))
            .unwrap_or_default();
        let flip = versus.flip.map(|flip| format!(", FLIP {flip:.4}")).unwrap_or_default();
        let comparison = if column.is_baseline {
            "baseline".to_owned()
        } else {
            time += &format!(", verdict: {}", name_of(versus.verdict));
            format!("{} as fast{flip}", interval(versus.estimate(), "×"))
        };
        let quality =
            column.case.quality.as_ref().and_then(|it| Some((it.flip?, it.flicker?, it.largest_pop?)));
        let quality = quality.map(|(error, flicker, pop)| {
            format!("error {error:.4}, flicker {flicker:.4}, largest pop {pop} px")
        });
        let (mut height, top) = (0.0, self.middle(corner));
        for text in [time, comparison].into_iter().chain(quality) {
            // A narrow column has a line for each clause.
            let is_narrow = text_width(&text, TEXT_SIZE) > self.column_width;
            for clause in text.split(if is_narrow { ", " } else { "\n" }) {
                height += self.page.paragraph(clause, top + DVec2::Y * height, self.column_width);
            }
        }
        Ok(height)
    }

    /// What was timed, and on what. The figure may be shown without its run.
    fn conditions(&self, cases: &[usize]) -> String {
        let (device, noun) = (&self.results.device, self.results.shown_metric().noun());
        let mut text = format!(
            "Median {noun} with its 95% confidence interval, on {}, {}. A speed-up is the median of paired ratios.",
            device.name, device.driver
        );
        if !self.shared.is_empty() {
            text += &format!(" The pictures have {}.", self.form.labelled(&label(&self.shared)));
        }
        if self.results.compared.as_deref() == Some(ABLATION) {
            text += " A step is against paper, and a key left out against tuned.";
        }
        let left_out = self.results.summaries.aggregates.iter().map(|it| it.missing.len()).max();
        text.extend(
            left_out
                .filter(|&count| count > 0)
                .map(|count| format!(" Left out of the mean, for lack of samples: {count}.")),
        );
        if device.software {
            text += " A software device: these are timings of a CPU, not of a GPU.";
        }
        if self.results.cases.iter().any(|case| case.recompute) {
            text += " Every analysis was redone in each frame.";
        }
        let missing =
            cases.iter().map(|&it| &self.results.cases[it]).filter(|case| case.versus_baseline.is_none());
        text.extend(missing.map(|case| format!(" {} is missing: {}.", case.label(), case.missing_reason())));
        text
    }
}

/// What to show, and how.
pub(crate) struct Choices<'a> {
    /// The indices of the cases.
    pub cases: &'a [usize],
    /// If it is empty, two are chosen.
    pub crops: &'a [Crop],
    pub form: &'a PrintForm,
}

/// Writes the figure in one of the [`FORMATS`]. Returns the crops that it shows.
pub(crate) fn write(
    results: &Results,
    Choices { cases, crops, form }: Choices<'_>,
    path: &Path,
) -> Result<Vec<Crop>> {
    let groups = variants::grouped(results, cases)?;
    let first =
        groups.iter().flatten().next().context("no variant has samples and a picture for a figure")?;
    let cropped_size = first.case.record.as_ref().map_or(first.size(), |record| record.size.into());
    check_crops(crops, cropped_size)?;
    let crops = if crops.is_empty() {
        let alike = groups.iter().flatten().filter(|column| column.size() == first.size());
        let found =
            crops::choose(&first.picture, &Vec::from_iter(alike.filter_map(|column| column.errors.clone())));
        found.into_iter().map(|crop| crop.rescaled(first.size(), cropped_size)).collect()
    } else {
        crops.to_vec()
    };
    let fitting = form.width.map(|width| ((width.units() - GAP) / (LEAST_COLUMN_WIDTH + GAP)) as usize);
    let most = fitting.unwrap_or(MAX_COLUMNS).clamp(1, MAX_COLUMNS);
    let rows =
        Vec::from_iter(groups.iter().flat_map(|it| it.chunks(it.len().div_ceil(it.len().div_ceil(most)))));
    let widest = rows.iter().map(|row| row.len()).max().unwrap_or(1) as f64;
    let width = form.width.map_or(GAP + widest * (COLUMN_WIDTH + GAP), Width::units);
    let mut shared = first.case.params.clone();
    shared.retain(|key, value| {
        cases.len() > 1 && cases.iter().all(|&it| results.cases[it].params.get(key) == Some(value))
    });
    let column_width = (width - GAP) / widest - GAP;
    let mut figure =
        Figure { results, form, page: Page::default(), crops: &crops, cropped_size, column_width, shared };
    let mut bottom = rows.iter().try_fold(GAP, |top, row| figure.row(row, top))?;
    let mut charts = if results.compared.as_deref() == Some(ABLATION) {
        along_ablation(results)
    } else {
        over_values(results)
    };
    // The curves of cases that are not shown would need explaining.
    if cases.len() == results.cases.len() {
        charts.extend(quality_charts(results));
    }
    let charts = Vec::from_iter(charts.into_iter().map(|chart| chart.labelled(form)));
    for charts in charts.chunks(if width < 2.0 * COLUMN_WIDTH { 1 } else { 2 }) {
        let (each, mut height) = (width / charts.len() as f64, 0.0f64);
        for (index, chart) in charts.iter().enumerate() {
            height =
                height.max(figure.page.chart(chart, DVec2::new(index as f64 * each, bottom - GAP), each)?);
        }
        bottom += height + GAP;
    }
    let conditions = figure.conditions(cases);
    bottom += figure.page.paragraph(&conditions, DVec2::new(width / 2.0, bottom - GAP), width - 2.0 * GAP);
    let svg = figure.page.svg(DVec2::new(width, bottom), form.width);
    let bytes = match files::extension(path).as_str() {
        "pdf" => vector::pdf(&svg)?,
        // An SVG has 96 pixels to the inch.
        "png" if form.width.is_some() => vector::png(&svg, 600.0 / 96.0)?,
        "png" => vector::png(&svg, (f64::from(first.size().x) / COLUMN_WIDTH).clamp(2.0, 4.0) as f32)?,
        _ => svg.into_bytes(),
    };
    files::write(path, bytes)?;
    Ok(crops)
}
