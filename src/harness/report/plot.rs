//! Plots of how time scales along a row or a column of a table, and of frame times along an animation.

use anyhow::Result;
use plotters::prelude::*;

use crate::harness::case::Case;
use crate::harness::experiment_record::Unit;
use crate::harness::findings::{PAPER, TUNED, TableLine};
use crate::harness::stats::{Estimate, Ratio};

/// Published, paper and tuned, as the legend in `style.css` has them.
const COLORS: [RGBColor; 3] = [RGBColor(110, 110, 110), RGBColor(196, 98, 26), RGBColor(18, 112, 150)];

/// Each figure's time relative to the line's first, on a logarithmic scale, as SVG.
pub(super) fn scaling_plot(line: &TableLine<'_>, unit: Unit, cases: &[Case]) -> Result<String> {
    let first = line.figures[0];
    let exact = |value| Some(Ratio::exact(value).estimate);
    let ours = |preset| {
        line.figures
            .iter()
            .map(|figure| Some(figure.case_pair.ratio_to(&first.case_pair, cases, preset)?.estimate))
            .collect()
    };
    let series: [Vec<Option<Estimate>>; 3] = [
        line.figures.iter().map(|figure| exact(unit.slowdown(figure.value, first.value))).collect(),
        ours(PAPER),
        ours(TUNED),
    ];
    let logs = series.map(|points| {
        points
            .iter()
            .enumerate()
            .filter_map(|(at, point)| Some((at as f64, (*point)?.map(f64::log2))))
            .collect::<Vec<_>>()
    });
    let (low, high) = logs
        .iter()
        .flatten()
        .fold((0.0f64, 1.0f64), |(low, high), (_, point)| (low.min(point.ci_low), high.max(point.ci_high)));
    let (low, high) = (low.max(-30.0) - 0.15, high.min(30.0) + 0.15);
    let doublings: Vec<f64> =
        (low.ceil() as i32..=high as i32).step_by(1 + (high - low) as usize / 8).map(f64::from).collect();
    let places: Vec<f64> = (0..line.labels.len()).map(|at| at as f64).collect();

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (460, 300)).into_drawing_area();
        let mut chart = (ChartBuilder::on(&area).margin(8).x_label_area_size(50).y_label_area_size(50))
            .build_cartesian_2d(
                TickedAxis(-0.3..places.len() as f64 - 0.7, places),
                TickedAxis(low..high, doublings),
            )?;
        let font = ("sans-serif", 17).into_font().color(&RGBColor(60, 60, 60));
        (chart.configure_mesh().disable_x_mesh())
            .bold_line_style(RGBColor(228, 226, 220))
            .light_line_style(TRANSPARENT)
            .axis_style(RGBColor(150, 150, 150))
            .label_style(font.clone())
            .axis_desc_style(font)
            .x_desc(line.heading)
            .x_label_formatter(&|&at| line.labels[at as usize].clone())
            .y_label_formatter(&|&log| {
                if log < 0.0 { format!("1/{}", (-log).exp2()) } else { format!("{}×", log.exp2()) }
            })
            .draw()?;
        for (points, color) in logs.iter().zip(COLORS) {
            chart.draw_series(LineSeries::new(
                points.iter().map(|(at, point)| (*at, point.median)),
                color.stroke_width(2),
            ))?;
            chart.draw_series(
                points.iter().map(|(at, point)| Circle::new((*at, point.median), 3, color.filled())),
            )?;
            let uncertain = points.iter().filter(|(_, point)| point.ci_low < point.ci_high);
            chart.draw_series(uncertain.map(|(at, point)| {
                ErrorBar::new_vertical(*at, point.ci_low, point.median, point.ci_high, color, 8)
            }))?;
        }
        area.present()?;
    }
    Ok(svg)
}

/// The line colours of a [`time_plot`].
pub(super) const LINES: [RGBColor; 5] =
    [COLORS[1], COLORS[2], RGBColor(70, 140, 70), RGBColor(140, 80, 150), COLORS[0]];

/// Each frame's duration against its scene time, as SVG.
pub(super) fn time_plot(cases: &[&Case]) -> Result<String> {
    let points = |case: &&Case| {
        let times = case.frame_ms.iter().flat_map(|series| series.samples.iter().copied());
        let mut points: Vec<_> = case.frames.iter().map(|frame| frame.time).zip(times).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    };
    let lines: Vec<_> = cases.iter().map(points).collect();
    let (end, top) = lines
        .iter()
        .flatten()
        .fold((1e-3f64, 1e-3f64), |most, point| (most.0.max(point.0), most.1.max(point.1)));
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (940, 320)).into_drawing_area();
        let mut chart = (ChartBuilder::on(&area).margin(12).x_label_area_size(50).y_label_area_size(70))
            .build_cartesian_2d(0.0..end, 0.0..1.05 * top)?;
        let font = ("sans-serif", 17).into_font().color(&RGBColor(60, 60, 60));
        (chart.configure_mesh().disable_x_mesh().y_labels(6))
            .bold_line_style(RGBColor(228, 226, 220))
            .light_line_style(TRANSPARENT)
            .axis_style(RGBColor(150, 150, 150))
            .label_style(font.clone())
            .axis_desc_style(font)
            .x_desc("seconds into the scene")
            .y_desc("frame, ms")
            .draw()?;
        for (line, color) in lines.into_iter().zip(LINES) {
            chart.draw_series(LineSeries::new(line, color.stroke_width(2)))?;
        }
        area.present()?;
    }
    Ok(svg)
}

/// A linear axis with ticks at given places.
struct TickedAxis(std::ops::Range<f64>, Vec<f64>);

impl Ranged for TickedAxis {
    type FormatOption = plotters::coord::ranged1d::DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * ((value - self.0.start) / (self.0.end - self.0.start)).clamp(0.0, 1.0))
            .round() as i32
    }

    fn key_points<Hint: plotters::coord::ranged1d::KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.1.clone()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.0.clone()
    }
}
