//! `hachure figure`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::arguments::{SceneArguments, key_and_value};
use super::measuring::{Job, MeasureArguments};
use super::print_form::FormArguments;
use super::printing::{print, print_message};
use super::relaunch::supervise;
use super::sweeping::SweepArguments;
use crate::gpu::Gpu;
use crate::harness::judge::caveats::caveats;
use crate::harness::judged;
use crate::harness::present::figure::{self, Choices, Crop};
use crate::harness::present::report;
use crate::harness::record::{CaseRecord, Results, pictures};
use crate::render::{Catalog, Renderer};
use crate::scene::BadSetting;
use crate::{export, files};

/// The flags that apply to a result file.
const DRAWING_FLAGS: [&str; 7] = ["--output", "--crop", "--only", "--width", "--label", "--data", "--device"];

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.help("A result file to draw from, or a scene to measure as `bench` does")))]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The figure to write: .pdf, .svg or .png (repeatable)
    #[arg(short, long, required = true, value_name = "OUT.pdf")]
    output: Vec<PathBuf>,
    /// Enlarge these pixels of the first picture, counted from its top left (up to four times) [default: two places with the largest errors]
    #[arg(long, value_name = "X,Y,WIDTH,HEIGHT")]
    crop: Vec<Crop>,
    /// Show only the cases with this value (repeatable) [default: all; of a data set, its worst case]
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    only: Vec<(String, String)>,
    #[command(flatten)]
    form: FormArguments,
    #[command(flatten)]
    sweep: SweepArguments,
    /// Write the results too
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    #[command(flatten)]
    measuring: MeasureArguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        self.output.iter().try_for_each(|path| export::format(path, figure::FORMATS).map(drop))?;
        // Data in JSON comes with a technique.
        let source = Path::new(&self.scene.scene);
        if files::extension(source) == "json" && self.scene.technique.is_empty() {
            return self.draw_file(catalog, source, words);
        }
        if self.measuring.resume && self.json.is_none() {
            bail!(BadSetting("--resume needs --json FILE, the run to continue".to_owned()));
        }
        let mut plan = self.sweep.plan(&self.scene.open(catalog)?, &self.measuring.device)?;
        figure::prepare(&mut plan, &self.crop)?;
        supervise(&plan, words)?;
        let library = &self.measuring.device.library()?;
        let job = Job { outputs: &self.output, ..Job::new(words, &plan, library, self.json.as_deref()) };
        self.measuring.run(job, |results, may_write| {
            caveats(results).iter().for_each(|caveat| print_message("note", caveat));
            if may_write { self.draw(results, &figure::choose(results, &self.only)?) } else { Ok(()) }
        })
    }

    fn draw_file(&self, catalog: &Catalog, source: &Path, words: &[OsString]) -> Result<()> {
        let flags = words
            .iter()
            .filter_map(|word| word.to_str()?.split('=').next())
            .filter(|it| it.starts_with("--"));
        if let Some(flag) = flags.into_iter().find(|flag| !DRAWING_FLAGS.contains(flag)) {
            bail!(BadSetting(format!(
                "{flag} does not apply to {}: it is drawn as it was measured",
                source.display()
            )));
        }
        let mut results = judged::read(source)?;
        self.output.iter().try_for_each(|path| files::claim(path))?;
        caveats(&results).iter().for_each(|caveat| print_message("note", caveat));
        let (cases, mut gpu) = (figure::choose(&results, &self.only)?, None);
        let baselines = cases.iter().filter_map(|&index| Some(results.cases[index].versus_baseline?.case));
        for index in indexmap::IndexSet::<_>::from_iter(baselines.chain(cases.clone())) {
            let case = &results.cases[index];
            let Some(record) = case.record.clone() else { continue };
            if results.picture(case)?.is_none_or(|stored| stored.width() == record.size[0]) {
                continue;
            }
            match self.draw_again(catalog, &record, &mut gpu) {
                Ok(picture) => results.keep_picture(&record.picture, &picture),
                Err(error) => print_message(
                    "note",
                    format!("{} has only its reduced copy, since {error:#}", case.label()),
                ),
            }
        }
        self.draw(&results, &cases)
    }

    /// The very picture of `record`, of which a result file may hold only a reduced copy.
    fn draw_again(&self, catalog: &Catalog, record: &CaseRecord, gpu: &mut Option<Gpu>) -> Result<String> {
        let (device, scene) = (&self.measuring.device, catalog.from_text("the case", &record.scene_file)?);
        let gpu = match gpu {
            Some(gpu) => gpu,
            none => none.insert(Gpu::open(&device.options())?),
        };
        let time = scene.document().settings(0.0)?.time.unwrap_or(0.0);
        let picture = Renderer::new(gpu, &scene, &device.library()?)?.picture(time)?;
        ensure!(files::hash(picture.as_raw()) == record.picture, "this device and data draw another picture");
        pictures::encode(&picture)
    }

    fn draw(&self, results: &Results, cases: &[usize]) -> Result<()> {
        let (mut crops, form) = (self.crop.clone(), &self.form.form());
        report::check_form(results, form)?;
        for path in &self.output {
            crops = figure::write(results, Choices { cases, crops: &crops, form }, path)?;
            print(path.display())?;
        }
        if self.crop.is_empty() {
            let flags = Vec::from_iter(crops.iter().map(|crop| format!("--crop {crop}")));
            print_message("note", format!("the crops were chosen as with {}", flags.join(" ")));
        }
        Ok(())
    }
}
