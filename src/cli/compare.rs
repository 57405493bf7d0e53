//! `hachure compare`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::arguments::non_negative;
use super::printing::{print, print_message};
use crate::geo::{Input, read_picture};
use crate::harness::judge::compare::{RegressionLimits, compare};
use crate::harness::judge::settings_difference::settings_difference;
use crate::harness::judged;
use crate::harness::measure::image_metrics;
use crate::harness::present::case_tables::change_table;
use crate::harness::present::table::{Cell, Table};
use crate::harness::present::text::number;
use crate::render::Catalog;
use crate::scene::{BadSetting, embedded};
use crate::{export, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The earlier result file, or the reference picture
    #[arg(value_name = "OLD")]
    old: PathBuf,
    /// The later result file, or the other picture
    #[arg(value_name = "NEW", required_unless_present = "json")]
    new: Option<PathBuf>,
    /// Fail if a case's whole confidence interval is more than this much slower, or the case is no longer measured
    #[arg(long, value_name = "PERCENT", value_parser = |text: &str| non_negative(text.trim_end_matches('%')))]
    threshold: Option<f64>,
    /// Fail if a picture has changed by more than this mean FLIP error where something is drawn, at any moment
    #[arg(long, value_name = "ERROR", value_parser = non_negative)]
    max_flip: Option<f64>,
    /// Write the FLIP error map of two pictures
    #[arg(short, long, value_name = "ERRORS.png")]
    output: Option<PathBuf>,
    /// Write the comparison as JSON: to this file, or else to stdout
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,
}

struct Comparison {
    table: Table,
    json: serde_json::Value,
    warnings: Vec<String>,
    regressions: Vec<String>,
}

impl Arguments {
    /// `words` are the command line.
    pub fn run(mut self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        // A bare `--json` has then taken one of the two files for its own.
        if let Some(taken) = self.json.take_if(|path| self.new.is_none() && !files::is_stdout(path)) {
            let mut both = [self.old, taken];
            both.sort_by_key(|path| words.iter().position(|word| word == path));
            let [old, new] = both;
            (self.old, self.new, self.json) = (old, Some(new), Some("-".into()));
        }
        let new = &self.new.clone().ok_or(BadSetting("give two files to compare".to_owned()))?;
        [&self.old, new].iter().for_each(|input| files::note_input(input));
        if let Some(path) = &self.json {
            files::claim(path)?;
            let is_kept = path.is_file() && (is_picture(path) || judged::read(path).is_ok());
            files::release(path);
            ensure!(
                !is_kept,
                BadSetting(format!("--json would replace {}, which is no comparison", path.display()))
            );
        }
        let Comparison { table, json, warnings, regressions } =
            if [&self.old, new].into_iter().any(|path| is_picture(path)) {
                self.check_picture_flags(new)?;
                self.compare_pictures(new, catalog)?
            } else if self.output.is_some() {
                bail!(BadSetting(
                    "--output writes the error map of two pictures, and these are not pictures".to_owned()
                ));
            } else {
                let bounds = RegressionLimits { slowdown: self.threshold, flip: self.max_flip };
                let changes =
                    compare(&judged::read(&self.old)?, &judged::read(new)?, bounds, catalog.declarations())?;
                let (table, json) = (change_table(&changes), serde_json::to_value(&changes)?);
                Comparison { table, json, warnings: changes.warnings, regressions: changes.regressions }
            };
        warnings.iter().for_each(|warning| print_message("warning", warning));
        print(table.terminal().trim_end())?;
        self.json.iter().try_for_each(|path| files::write(path, format!("{json:#}\n")))?;
        ensure!(regressions.is_empty(), "{}", regressions.join("\n"));
        Ok(())
    }

    /// It also writes the error map, if that has a path.
    fn compare_pictures(&self, later: &Path, catalog: &Catalog) -> Result<Comparison> {
        let read = |path: &Path| anyhow::Ok(read_picture(&Input::open(path)?)?.picture);
        let (before, after, old, new) = (read(&self.old)?, read(later)?, self.old.display(), later.display());
        let Some((errors, differing)) =
            image_metrics::flip_errors(&before, &after).zip(image_metrics::differing_pixels(&before, &after))
        else {
            let [before, after] =
                [before, after].map(|picture| format!("{}x{}", picture.width(), picture.height()));
            bail!("pictures of different sizes cannot be compared: {old} is {before}, and {new} is {after}");
        };
        if let Some(path) = &self.output {
            files::write(
                path,
                export::png(&image_metrics::in_flip_colors(&errors, before.dimensions().into()))?,
            )?;
        }
        let flip = image_metrics::mean_where_drawn(
            &errors,
            [&before, &after],
            image_metrics::likely_background(&before),
        );
        let largest = errors.iter().copied().fold(0.0, f32::max);
        let table = Table::of(format!("{new} against {old}"), &[()])
            .number("Mean FLIP", |()| Cell::Flip(flip))
            .number("Largest FLIP", |()| format!("{largest:.4}"))
            .number("Pixels that clearly differ", |()| format!("{}%", number(100.0 * differing)));
        let scenes = embedded::read(&self.old).zip(embedded::read(later));
        let settings = scenes.and_then(|(old, new)| settings_difference(&old, &new, catalog.declarations()));
        let warning = settings.map(|keys| format!("the pictures were made with other settings: {keys}"));
        let regression = self
            .max_flip
            .filter(|&limit| flip > limit)
            .map(|_| format!("{new} looks different (FLIP: {flip:.4})"));
        let (warnings, regressions) = (Vec::from_iter(warning), Vec::from_iter(regression));
        let json = serde_json::json!({
            "flip": flip, "largest_flip": largest, "differing": differing, "warnings": warnings, "regressions": regressions
        });
        Ok(Comparison { table: table.end(), json, warnings, regressions })
    }

    fn check_picture_flags(&self, new: &Path) -> Result<()> {
        let inputs = [&self.old, new];
        if let Some(results) = inputs.iter().find(|path| files::extension(path) == "json") {
            let results = results.display();
            bail!(BadSetting(format!(
                "cannot compare {results} with a picture; give two result files or two pictures"
            )));
        }
        ensure!(
            self.threshold.is_none(),
            BadSetting("pictures have no times, so --threshold does not apply".to_owned())
        );
        let Some(output) = &self.output else { return Ok(()) };
        export::format(output, &["png"])?;
        files::claim(output)
    }
}

fn is_picture(path: &Path) -> bool {
    ["png", "jpg", "jpeg", "tif", "tiff"].contains(&files::extension(path).as_str())
}
