//! Draws a chart as SVG. The legend has a band of its own at the top of the frame, so it never covers a point.

use anyhow::Result;
use glam::DVec2;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Scale, TickedRange};
use crate::export::vector::{FONT_FAMILY, shortened, text_width};
use crate::harness::present::print_form::{PrintForm, TEXT_SIZE, Width};
use crate::harness::present::text::one_line;
use crate::harness::record::Estimate;

/// The plotting library has whole coordinates, so it draws this many times as large as the chart is shown.
const OVERSAMPLING: f64 = 4.0;
/// All lengths are in pixels of the chart as it is shown.
const LINE_HEIGHT: f64 = 17.0;
const MARGIN: f64 = 10.0;
const BAR_PITCH: f64 = 26.0;
const SPAN_PITCH: f64 = 17.0;
/// The width of a legend's symbol, with the gap after it.
const KEY_WIDTH: f64 = 17.0;
const INK: RGBColor = RGBColor(40, 40, 40);

pub(crate) struct Chart {
    /// What its files are named after.
    pub name: String,
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

pub(crate) struct Series {
    pub name: String,
    pub color: RGBColor,
    pub mark: Mark,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mark {
    /// Dots with error bars, joined by lines unless the x axis has categories.
    Joined,
    /// Dots with error bars.
    Dots,
    /// A line without dots.
    Curve,
    Rings,
    /// Horizontal bars of length x, stacked on those of earlier series. The y axis has categories.
    Bars,
    /// Dots with horizontal error bars, for speed-ups. A point's x is its row, and the y axis has categories.
    Spans,
}

#[derive(Clone)]
pub(crate) struct Point {
    pub x: f64,
    pub y: Estimate,
    /// Written beside it, if there is room.
    pub label: String,
}

impl Point {
    pub fn new(x: f64, y: Estimate) -> Self {
        Self { x, y, label: String::new() }
    }

    pub fn exact(x: f64, y: f64) -> Self {
        Self::new(x, Estimate::exact(y))
    }
}

/// Where a chart's parts lie.
struct Layout {
    size: DVec2,
    /// The corners of the frame.
    frame: [DVec2; 2],
    x: TickedRange,
    y: TickedRange,
    /// Each series' name, and the left end of its entry in the legend.
    legend: Vec<(String, DVec2)>,
    legend_height: f64,
}

fn units(length: f64) -> i32 {
    (OVERSAMPLING * length).round() as i32
}

/// The library takes a font's size as its line's height.
fn font() -> TextStyle<'static> {
    (FONT_FAMILY, 1.24 * OVERSAMPLING * TEXT_SIZE).into_font().color(&INK)
}

fn fitted(text: &str, width: f64) -> String {
    shortened(&one_line(text), TEXT_SIZE, width)
}

impl Chart {
    fn has_bars(&self) -> bool {
        self.series.iter().any(|series| series.mark == Mark::Bars)
    }

    fn has_spans(&self) -> bool {
        self.series.iter().any(|series| series.mark == Mark::Spans)
    }

    /// The same with the user's labels.
    pub fn labelled(mut self, form: &PrintForm) -> Self {
        let ticks = self.x.ticks.iter_mut().chain(&mut self.y.ticks).map(|tick| &mut tick.1);
        let series = self.series.iter_mut().flat_map(|Series { name, points, .. }| {
            points.iter_mut().map(|point| &mut point.label).chain([name])
        });
        for text in ticks.chain(series).chain([&mut self.x.label, &mut self.y.label]) {
            *text = form.labelled(text);
        }
        self
    }

    /// Its own width, unless another is asked for.
    pub fn width(&self) -> f64 {
        if self.is_wide() { 760.0 } else { 480.0 }
    }

    /// Whether it needs the width of a whole page.
    pub fn is_wide(&self) -> bool {
        self.series.iter().any(|series| matches!(series.mark, Mark::Bars | Mark::Curve))
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    /// The length of the bar at `y` after its first `count` series.
    fn stacked(&self, y: f64, count: usize) -> f64 {
        let points = self.series[..count].iter().flat_map(|series| &series.points);
        points.filter(|point| point.y.median == y).map(|point| point.x).sum()
    }

    fn lay_out(&self, width: f64) -> Layout {
        let reach = |point: &Point| {
            if self.has_bars() { self.stacked(point.y.median, self.series.len()) } else { point.x }
        };
        let (places, ends) =
            (self.points().map(reach), self.points().flat_map(|it| [it.y.ci_low, it.y.ci_high]));
        let (mut x, mut y) = match self.has_spans() {
            true => (self.x.lay_out(ends.chain([1.0])), self.y.lay_out(places)),
            false => (self.x.lay_out(places), self.y.lay_out(ends)),
        };
        let share = if self.has_spans() { 0.56 } else { 0.42 };
        y.ticks.iter_mut().for_each(|tick| tick.1 = fitted(&tick.1, share * width));
        let widest = y.ticks.iter().map(|tick| text_width(&tick.1, TEXT_SIZE)).fold(0.0, f64::max);
        let (left, right) = (
            MARGIN + LINE_HEIGHT * f64::from(!self.y.label.is_empty()) + widest + 14.0,
            width - MARGIN - 6.0,
        );
        if self.x.scale == Scale::Linear && !self.has_bars() && x.low == 0.0 {
            // A dot at 0 should not sit on the frame.
            x.low = -0.04 * x.high;
        }
        thin_out(&mut x, right - left, self.x.scale);

        let (mut legend, mut next) = (Vec::new(), DVec2::new(left + 8.0, MARGIN + 13.0));
        for (number, series) in (1..).zip(&self.series) {
            // In grey print, only their numbers tell many bars apart.
            let name =
                if self.has_bars() { format!("{number} {}", series.name) } else { series.name.clone() };
            let name = fitted(&name, right - left - KEY_WIDTH - 16.0);
            let length = KEY_WIDTH + text_width(&name, TEXT_SIZE);
            if next.x + length > right - 7.0 && !legend.is_empty() {
                next = DVec2::new(left + 8.0, next.y + LINE_HEIGHT);
            }
            legend.push((name, next));
            next.x += length + 14.0;
        }
        let legend_height = next.y - MARGIN + 13.0;
        let data_height = match y.ticks.len().max(1) as f64 {
            rows if self.has_bars() => BAR_PITCH * rows,
            rows if self.has_spans() => SPAN_PITCH.max(7.0 * (self.series.len() + 1) as f64) * rows,
            _ => 230.0,
        };
        y.high += (y.high - y.low) * legend_height / data_height;
        let bottom = MARGIN + legend_height + data_height;
        let frame = [DVec2::new(left, MARGIN), DVec2::new(right, bottom)];
        Layout {
            size: DVec2::new(width, bottom + 2.0 * LINE_HEIGHT + 10.0 + MARGIN),
            frame,
            x,
            y,
            legend,
            legend_height,
        }
    }

    /// At its own size, or printed at `width`.
    pub fn svg(&self, width: Option<Width>) -> Result<String> {
        self.svg_in(width.map_or(self.width(), Width::units), width)
    }

    /// Laid out in so many units of `room`.
    pub fn svg_in(&self, room: f64, printed: Option<Width>) -> Result<String> {
        let (layout, mut svg) = (self.lay_out(room), String::new());
        let [width, height] = layout.size.to_array().map(|side| units(side) as u32);
        {
            let page = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
            page.fill(&WHITE)?;
            let canvas = Canvas { page, chart: self, layout: &layout };
            canvas.axes()?;
            (0..self.series.len()).try_for_each(|index| canvas.series(index))?;
            canvas.point_labels()?;
            canvas.legend()?;
            canvas.page.present()?;
        }
        let [across, down] = Width::sides(printed, layout.size);
        let shown = format!(r#"width="{across}" height="{down}""#);
        Ok(svg.replacen(&format!(r#"width="{width}" height="{height}""#), &shown, 1))
    }
}

/// Shortens or drops the labels of a horizontal axis of this `length` that would run into each other.
fn thin_out(axis: &mut TickedRange, length: f64, scale: Scale) {
    let (pixels, mut free_from) = (length / (axis.high - axis.low), f64::MIN);
    axis.ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    axis.ticks.retain_mut(|(place, text)| {
        *text = fitted(text, if scale == Scale::Categories { (pixels - 4.0).max(30.0) } else { length });
        let (middle, half) = (*place * pixels, text_width(text, TEXT_SIZE) / 2.0 + 1.5);
        let fits = middle - half >= free_from;
        free_from = if fits { middle + half } else { free_from };
        fits
    });
}

struct Canvas<'a> {
    page: DrawingArea<SVGBackend<'a>, Shift>,
    chart: &'a Chart,
    layout: &'a Layout,
}

fn whole(at: DVec2) -> (i32, i32) {
    (units(at.x), units(at.y))
}

impl Canvas<'_> {
    fn position(&self, x: f64, y: f64) -> DVec2 {
        let (Layout { frame: [first, last], x: across, y: up, .. }, chart) = (self.layout, self.chart);
        let fraction = |axis: &Axis, range: &TickedRange, value| {
            (axis.place(value) - range.low) / (range.high - range.low)
        };
        let fractions = DVec2::new(fraction(&chart.x, across, x), 1.0 - fraction(&chart.y, up, y));
        *first + (*last - *first) * fractions.clamp(DVec2::ZERO, DVec2::ONE)
    }

    fn line(&self, points: impl IntoIterator<Item = DVec2>, color: RGBColor, width: f64) -> Result<()> {
        let style = color.stroke_width(units(width) as u32);
        Ok(self.page.draw(&PathElement::new(Vec::from_iter(points.into_iter().map(whole)), style))?)
    }

    fn text(&self, text: &str, left: DVec2) -> Result<()> {
        Ok(self.page.draw_text(text, &font().pos(Pos::new(HPos::Left, VPos::Center)), whole(left))?)
    }

    fn axes(&self) -> Result<()> {
        let (Layout { size, frame: [first, last], x, y, .. }, chart) = (self.layout, self.chart);
        let mut axes = ChartBuilder::on(&self.page)
            .margin(units(MARGIN))
            .margin_right(units(size.x - last.x))
            .x_label_area_size(units(size.y - MARGIN - last.y))
            .y_label_area_size(units(first.x - MARGIN))
            .build_cartesian_2d(x.clone(), y.clone())?;
        let (x_label, y_label) = (|place: &f64| x.label_at(*place), |place: &f64| y.label_at(*place));
        let mut mesh = axes.configure_mesh();
        if chart.has_bars() || chart.has_spans() { mesh.disable_y_mesh() } else { mesh.disable_x_mesh() }
            .bold_line_style(RGBColor(228, 226, 220).stroke_width(units(1.0) as u32))
            .light_line_style(TRANSPARENT)
            .axis_style(RGBColor(140, 140, 140).stroke_width(units(1.0) as u32))
            .set_all_tick_mark_size(units(4.0))
            .label_style(font())
            .axis_desc_style(font())
            .x_desc(fitted(&chart.x.title(), last.x - first.x))
            .y_desc(fitted(&chart.y.title(), size.y - 3.0 * MARGIN))
            .x_label_formatter(&x_label)
            .y_label_formatter(&y_label)
            .draw()?;
        let even = self.position(1.0, 0.0);
        if chart.has_spans() {
            self.line([even.with_y(first.y), even.with_y(last.y)], INK, 1.0)
        } else {
            Ok(())
        }
    }

    /// Each series has a shape of its own, which grey print keeps.
    fn symbol(&self, index: usize, at: DVec2) -> Result<()> {
        /// The number of corners, the turn of the first, the radius, and that of every second corner.
        const SHAPES: [(u8, f64, f64, f64); 7] = [
            (16, 0.0, 3.6, 3.6),
            (4, 0.125, 4.6, 4.6),
            (3, 0.75, 5.2, 5.2),
            (4, 0.0, 4.8, 4.8),
            (3, 0.25, 5.2, 5.2),
            (10, 0.75, 5.8, 2.4),
            (8, 0.125, 6.0, 1.8),
        ];
        let series = &self.chart.series[index];
        let (color, half) = (series.color, DVec2::splat(5.5));
        match series.mark {
            Mark::Joined | Mark::Dots | Mark::Curve | Mark::Spans => {
                let (count, first, outer, inner) = SHAPES[index % SHAPES.len()];
                let corner = |corner: u8| {
                    let angle = std::f64::consts::TAU * (first + f64::from(corner) / f64::from(count));
                    whole(
                        at + DVec2::from_angle(angle) * if corner.is_multiple_of(2) { outer } else { inner },
                    )
                };
                self.page.draw(&Polygon::new(Vec::from_iter((0..count).map(corner)), color.filled()))?
            }
            Mark::Rings => {
                self.page.draw(&Circle::new(whole(at), units(6.5), color.stroke_width(units(1.2) as u32)))?
            }
            Mark::Bars => {
                self.page.draw(&Rectangle::new([at - half, at + half].map(whole), color.filled()))?
            }
        }
        Ok(())
    }

    fn series(&self, index: usize) -> Result<()> {
        let series = &self.chart.series[index];
        let middle = |point: &Point| self.position(point.x, point.y.median);
        if series.mark == Mark::Curve
            || series.mark == Mark::Joined && self.chart.x.scale != Scale::Categories
        {
            self.line(series.points.iter().map(middle), series.color, 1.6)?;
        }
        let from_middle = index as f64 - (self.chart.series.len() - 1) as f64 / 2.0;
        for (number, point) in series.points.iter().enumerate() {
            // The dots of one category stand side by side.
            let is_dodged = self.chart.x.scale == Scale::Categories;
            let shift = DVec2::X * f64::from(is_dodged) * 8.0 * from_middle;
            match series.mark {
                Mark::Curve if number % series.points.len().div_ceil(12) > 0 => {}
                Mark::Curve | Mark::Rings => self.symbol(index, middle(point))?,
                Mark::Spans => {
                    let is_shared = self.chart.points().filter(|other| other.x == point.x).count() > 1;
                    let shift = f64::from(is_shared) * 7.0 * from_middle;
                    let at = |x: f64| self.position(x, point.x) + DVec2::Y * shift;
                    self.line([point.y.ci_low, point.y.ci_high].map(at), series.color, 1.4)?;
                    self.symbol(index, at(point.y.median))?;
                }
                Mark::Bars => {
                    let (start, y) = (self.chart.stacked(point.y.median, index), point.y.median);
                    let corners = [self.position(start, y + 0.34), self.position(start + point.x, y - 0.34)];
                    self.page.draw(&Rectangle::new(corners.map(whole), series.color.filled()))?;
                    self.line([corners[0], corners[0].with_y(corners[1].y)], WHITE, 0.75)?;
                    self.number_bar(index, corners)?;
                }
                Mark::Joined | Mark::Dots => {
                    let ends = [point.y.ci_low, point.y.ci_high].map(|y| self.position(point.x, y) + shift);
                    if point.y.ci_low < point.y.ci_high {
                        self.line(ends, series.color, 1.0)?;
                        for end in ends {
                            self.line([end - 3.0 * DVec2::X, end + 3.0 * DVec2::X], series.color, 1.0)?;
                        }
                    }
                    self.symbol(index, middle(point) + shift)?;
                }
            }
        }
        Ok(())
    }

    /// Writes the number of series `index` into its bar, if there is room.
    fn number_bar(&self, index: usize, [low, high]: [DVec2; 2]) -> Result<()> {
        let (text, RGBColor(red, green, blue)) = ((index + 1).to_string(), self.chart.series[index].color);
        let is_dark = 0.3 * f64::from(red) + 0.59 * f64::from(green) + 0.11 * f64::from(blue) < 128.0;
        let style =
            font().color(if is_dark { &WHITE } else { &BLACK }).pos(Pos::new(HPos::Center, VPos::Center));
        if high.x - low.x > text_width(&text, TEXT_SIZE) + 2.0 {
            self.page.draw_text(&text, &style, whole(low.midpoint(high)))?;
        }
        Ok(())
    }

    /// Each label takes the first place around its point that no point and no other label has.
    fn point_labels(&self) -> Result<()> {
        let middle = |point: &Point| self.position(point.x, point.y.median);
        let mut taken =
            Vec::from_iter(self.chart.points().map(|point| [middle(point) - 6.0, middle(point) + 6.0]));
        let [first, last] = self.layout.frame;
        for point in self.chart.points().filter(|point| !point.label.is_empty()) {
            let label = fitted(&point.label, 160.0);
            let size = DVec2::new(text_width(&label, TEXT_SIZE), TEXT_SIZE);
            let offsets =
                [0.0, -13.0, 13.0, -26.0, 26.0].map(|y| [10.0, -10.0 - size.x].map(|x| DVec2::new(x, y)));
            let corners =
                offsets.as_flattened().iter().map(|&offset| middle(point) + offset - size.with_x(0.0) / 2.0);
            let is_free = |[low, high]: &[DVec2; 2]| {
                low.cmpge(first + self.layout.legend_height * DVec2::Y).all()
                    && high.cmple(last).all()
                    && taken.iter().all(|other| low.cmpge(other[1]).any() || high.cmple(other[0]).any())
            };
            if let Some(place) = corners.map(|low| [low, low + size]).find(is_free) {
                self.text(&label, place[0] + size.with_x(0.0) / 2.0)?;
                taken.push(place);
            }
        }
        Ok(())
    }

    fn legend(&self) -> Result<()> {
        let [first, last] = self.layout.frame;
        let band = [first + DVec2::X, DVec2::new(last.x, first.y + self.layout.legend_height - 2.0)];
        self.page.draw(&Rectangle::new(band.map(whole), WHITE.filled()))?;
        let outline = RGBColor(140, 140, 140).stroke_width(units(1.0) as u32);
        self.page.draw(&Rectangle::new([first, last].map(whole), outline))?;
        self.layout.legend.iter().enumerate().try_for_each(|(index, (name, left))| {
            self.symbol(index, *left + 6.0 * DVec2::X)?;
            self.text(name, *left + KEY_WIDTH * DVec2::X)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(x: Axis, series: usize) -> Chart {
        let series = (0..series).map(|index| Series {
            name: format!("<series> number {index}"),
            color: RGBColor(1, 2, 3),
            mark: Mark::Joined,
            points: [1.0, 2.0].map(|x| Point::exact(x, 100.0 * x)).into(),
        });
        let y = Axis::new("time (ms)", Scale::Log);
        Chart { name: String::new(), caption: String::new(), x, y, series: series.collect() }
    }

    #[test]
    fn lines_join_numbers_and_not_categories() {
        let lines = |x| {
            let svg = chart(x, 1).svg(None).unwrap();
            assert!(svg.contains("time (ms), log scale") && svg.contains("&lt;series&gt;"));
            svg.lines().filter(|line| line.starts_with("<polyline") && line.contains("#010203")).count()
        };
        assert_eq!(lines(Axis::new("n", Scale::Linear)), 1);
        assert_eq!(lines(Axis::categories("n", ["a", "b", "c"].map(str::to_owned))), 0);
    }

    #[test]
    fn the_legend_is_inside_the_frame_and_above_every_point() {
        let chart = chart(Axis::new("n", Scale::Linear), 8);
        let Layout { frame: [first, last], y, legend, .. } = chart.lay_out(chart.width());
        let highest = last.y - (last.y - first.y) * (chart.y.place(200.0) - y.low) / (y.high - y.low);
        assert_eq!(legend.len(), 8);
        for (name, left) in legend {
            let right = left.x + KEY_WIDTH + text_width(&name, TEXT_SIZE);
            assert!(left.cmpgt(first).all() && right < last.x && left.y + TEXT_SIZE < highest, "{name}");
        }
    }
}
