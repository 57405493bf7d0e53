//! Cases side by side: a wipe between their pictures, the error map, and bars of their stages.

use anyhow::Result;
use indexmap::IndexSet;
use maud::{Markup, html};

use crate::geo::Picture;
use crate::harness::case::Case;
use crate::harness::pictures;
use crate::harness::results::Results;
use crate::harness::summaries::flip_text;
use crate::harness::table::number;

fn picture(results: &Results, case: &Case) -> Result<Option<Picture>> {
    case.record
        .as_ref()
        .and_then(|record| results.pictures.get(&record.picture))
        .map(|text| pictures::decode(text))
        .transpose()
}

/// The picture is re-encoded, so that no bytes from a result file reach the page unchecked.
fn data_url(picture: &Picture) -> Result<String> {
    Ok(format!("data:image/png;base64,{}", pictures::encode(picture)?))
}

/// Two cases' pictures with a wipe between them, beside their error map. If they cannot be compared, they are shown
/// separately.
pub(super) fn wipe(results: &Results, cases: [(&str, &Case); 2]) -> Result<Markup> {
    let [(left_name, left), (right_name, right)] = cases;
    let both = [picture(results, left)?, picture(results, right)?];
    if let [Some(before), Some(after)] = &both
        && let Some(errors) = pictures::error_map(before, after)
    {
        let flip = right.versus_baseline.as_ref().and_then(|versus| versus.flip);
        return Ok(html! {
            div.pair {
                figure {
                    div.wipe {
                        img src=(data_url(after)?) alt=(right_name);
                        img.over src=(data_url(before)?) alt=(left_name);
                        input type="range" min="0" max="100" step="0.1" value="50" aria-label="Wipe between the two pictures";
                    }
                    figcaption.ends { span { "◀ " (left_name) } span { (right_name) " ▶" } }
                }
                figure {
                    img src=(data_url(&errors)?) alt="FLIP error map";
                    figcaption { "FLIP error, from black (none) to yellow. Mean: " (flip_text(flip)) }
                }
            }
        });
    }
    Ok(html! {
        div.pair {
            @for (name, picture) in [left_name, right_name].iter().zip(&both) { (single(name, picture.as_ref())?) }
        }
    })
}

fn single(name: &str, picture: Option<&Picture>) -> Result<Markup> {
    Ok(
        html! { @if let Some(picture) = picture { figure { img src=(data_url(picture)?) alt=(name); figcaption { (name) } } } },
    )
}

/// One case's picture.
pub(super) fn single_case(results: &Results, case: &Case) -> Result<Markup> {
    Ok(html! { div.pair { (single(&case.label(), picture(results, case)?.as_ref())?) } })
}

/// A stacked bar of each case's stages, over a track as long as its profiled frame.
pub(super) fn stage_bars(cases: &[(String, &Case)]) -> Markup {
    const COLORS: usize = 8;
    let timed: Vec<_> = cases
        .iter()
        .filter_map(|(name, case)| Some((name, case, case.frame_ms.as_ref()?.estimate.median)))
        .collect();
    let names: IndexSet<&String> = timed.iter().flat_map(|(_, case, _)| case.stages.keys()).collect();
    let longest = timed.iter().map(|(_, _, frame)| *frame).fold(f64::MIN_POSITIVE, f64::max);
    let color = |name: &String| format!("c{}", names.get_index_of(name).unwrap_or(0) % COLORS);
    let width = |fraction: f64| format!("width:{:.2}%", 100.0 * fraction);
    html! {
        @if !timed.is_empty() {
            div.bars {
                @for (name, case, frame) in &timed {
                    span { (name) }
                    div {
                        div.track style=(width(frame / longest)) {
                            @for (stage, times) in &case.stages {
                                @let ms = times.series.estimate.median;
                                i class=(color(stage)) style=(width(ms / frame)) title={ (stage) ": " (number(ms)) " ms" } {}
                            }
                        }
                    }
                    span.number { (number(*frame)) " ms" }
                }
            }
            p.legend {
                @for name in &names { span { i class=(color(name)) {} (name) } }
                span { i.rest {} "rest of the profiled frame" }
            }
        }
    }
}
