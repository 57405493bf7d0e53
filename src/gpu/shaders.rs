//! GLSL sources, their compilation, and the cache of the results.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use ash::vk::ShaderStageFlags as Stage;
use shaderc::{CompilationArtifact, CompileOptions, Compiler, ShaderKind};

use super::compute_raster::{self, ADAPTED};
use crate::embedded::{GLSL, slashed};
use crate::files;

const STAGES: [(&str, Stage, ShaderKind); 6] = [
    ("comp", Stage::COMPUTE, ShaderKind::Compute),
    ("vert", Stage::VERTEX, ShaderKind::Vertex),
    ("geom", Stage::GEOMETRY, ShaderKind::Geometry),
    ("task", Stage::TASK_EXT, ShaderKind::Task),
    ("mesh", Stage::MESH_EXT, ShaderKind::Mesh),
    ("frag", Stage::FRAGMENT, ShaderKind::Fragment),
];

#[derive(Clone, PartialEq)]
struct Source {
    /// What errors call the file.
    origin: String,
    text: String,
    /// Whether it comes from the user's folder, and differs from the embedded file.
    is_edited: bool,
}

impl Source {
    /// Line ends are made alike, so that a checkout with CRLF has the same hash.
    fn new(origin: String, text: &str) -> Self {
        Self { origin, text: files::with_line_feeds(text), is_edited: false }
    }

    /// The words of its code, without those of its comments.
    fn words(&self) -> impl Iterator<Item = &str> {
        let mut rest = self.text.as_str();
        let code = std::iter::from_fn(move || {
            let starts =
                rest.match_indices('/').map(|it| it.0).find(|&at| rest[at + 1..].starts_with(['/', '*']));
            let (code, comment) =
                Some(rest.split_at(starts.unwrap_or(rest.len()))).filter(|_| !rest.is_empty())?;
            let end = if comment.starts_with("//") { "\n" } else { "*/" };
            rest = comment.split_once(end).map_or("", |parts| parts.1);
            Some(code)
        });
        code.flat_map(|code| code.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_'))
    }

    /// The paths in its `#include` lines.
    fn includes(&self) -> impl Iterator<Item = &str> {
        self.text.lines().filter_map(|line| {
            let path = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?;
            path.split(['"', '<', '>']).nth(1)
        })
    }
}

/// What an `#include` of `path` in the file `from` may mean: the path from that file's folder, or else from the top.
fn include_candidates(from: &str, path: &str) -> [String; 2] {
    let folder = from.rsplit_once('/').map_or("", |parts| parts.0);
    [folder, ""].map(|folder| {
        let mut parts = Vec::new();
        for part in folder.split('/').chain(path.split(['/', '\\'])).filter(|part| !["", "."].contains(part))
        {
            match part {
                ".." if parts.last().is_some_and(|&last| last != "..") => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        parts.join("/")
    })
}

/// A set of GLSL files, named by their paths below `glsl/`. `#include` takes the same paths, or ones
/// from the including file's folder.
///
/// ```
/// use hachure::gpu::Shaders;
///
/// let shaders = Shaders::builtin().with_file("mine/haze.glsl", "const float HAZE = 0.2;");
/// assert_ne!(shaders.hash(), Shaders::builtin().hash());
/// ```
#[derive(Clone, PartialEq)]
pub struct Shaders {
    files: BTreeMap<String, Source>,
    /// The user's macros, which override those of a pass.
    defines: BTreeMap<String, String>,
}

impl Shaders {
    /// The shaders that are embedded in the binary.
    pub fn builtin() -> Self {
        let shaders = GLSL.files().filter(|(name, _)| is_shader(Path::new(name)));
        let source = |(name, bytes): (&str, _)| {
            (name.to_owned(), Source::new(format!("glsl/{name}"), &String::from_utf8_lossy(bytes)))
        };
        Self { files: shaders.map(source).collect(), defines: BTreeMap::new() }
    }

    /// Adds or replaces one file.
    #[must_use]
    pub fn with_file(mut self, name: &str, text: &str) -> Self {
        self.files.insert(name.to_owned(), Source::new(name.to_owned(), text));
        self
    }

    /// Takes the value of the key `glsl`: `builtin`, or a [folder](Self::with_folder).
    pub(crate) fn with_setting(self, glsl: &str) -> Result<Self> {
        if glsl == "builtin" { Ok(self) } else { self.with_folder(Path::new(glsl)) }
    }

    /// Takes the keys `defines.NAME`. One that would have no effect is an error.
    pub(crate) fn with_defines(self, defines: BTreeMap<String, String>) -> Result<Self> {
        for (name, value) in &defines {
            ensure!(!value.contains(char::is_control), "`defines.{name}` must be one line of text");
            if !self.uses(name) {
                let is_capital = |word: &&str| word.len() > 1 && !word.contains(char::is_lowercase);
                let known =
                    BTreeSet::from_iter(self.files.values().flat_map(Source::words).filter(is_capital));
                let like =
                    known.into_iter().find(|it| strsim::damerau_levenshtein(it, &name.to_uppercase()) < 2);
                let hint = like.map(|like| format!("; did you mean `{like}`?")).unwrap_or_default();
                bail!("`defines.{name}` would have no effect: no shader uses {name}{hint}");
            }
        }
        Ok(Self { defines, ..self })
    }

    /// Whether any shader's code has the word `name`.
    pub(crate) fn uses(&self, name: &str) -> bool {
        self.files
            .values()
            .any(|source| source.text.contains(name) && source.words().any(|word| word == name))
    }

    /// Lets the shaders in `folder` replace those with the same paths.
    ///
    /// A file that would have no effect is an error, since it would pass for an edit that changes nothing.
    pub(crate) fn with_folder(mut self, folder: &Path) -> Result<Self> {
        ensure!(folder.is_dir(), "{} is not a folder of shaders", folder.display());
        let known: Vec<String> = self.files.keys().cloned().collect();
        let (mut found, mut others) = (Vec::new(), Vec::new());
        // Editors keep their history and their locks in hidden files and folders.
        let is_hidden = |path: &Path| {
            path != folder && path.file_name().is_some_and(|it| it.as_encoded_bytes()[0] == b'.')
        };
        for entry in walkdir::WalkDir::new(folder)
            .follow_links(true)
            .into_iter()
            .filter_entry(|it| !is_hidden(it.path()))
        {
            let entry = match entry {
                Err(error) if error.path().is_some_and(is_hidden) => continue,
                entry => entry.with_context(|| format!("cannot read {}", folder.display()))?,
            };
            if entry.path().is_file() {
                let list = if is_shader(entry.path()) { &mut found } else { &mut others };
                list.push(slashed(entry.path().strip_prefix(folder)?));
            }
        }
        let (mut pending, mut included) = (found.clone(), BTreeSet::new());
        while let Some(name) = pending.pop() {
            let path = folder.join(&name);
            let mut source = Source::new(path.display().to_string(), &files::read_text(&path)?);
            source.is_edited = self.files.get(&name).is_none_or(|builtin| builtin.text != source.text);
            // What is included may have any ending, and lie beside the folder.
            for candidates in source.includes().map(|path| include_candidates(&name, path)) {
                let own = candidates.into_iter().find(|name| folder.join(name).is_file());
                pending.extend(own.filter(|name| included.insert(name.clone()) && !found.contains(name)));
            }
            self.files.insert(name, source);
        }
        // A shader's name with a wrong ending would be passed over, unless it is a backup beside that shader.
        for name in others.iter().filter(|name| !included.contains(*name)) {
            let stem = |name: &str| name.split('.').next().map(str::to_owned);
            let namesakes = Vec::from_iter(known.iter().filter(|known| stem(known) == stem(name)));
            let is_edited = |known: &&String| found.contains(known) && self.files[*known].is_edited;
            let is_backup =
                name.ends_with('~') || ["bak", "orig", "spv"].contains(&&*files::extension(name.as_ref()));
            ensure!(
                namesakes.is_empty() || is_backup || namesakes.iter().any(is_edited),
                "{} replaces no shader{}",
                folder.join(name).display(),
                nearest(name, namesakes)
            );
        }
        ensure!(
            !found.is_empty(),
            "{} holds no shaders; `hachure shaders --out DIR` writes them out",
            folder.display()
        );
        found.sort();
        for name in found.iter().filter(|name| !known.contains(name)) {
            if !included.contains(name)
                && !self.files.values().any(|it| it.text.contains(&format!("\"{name}\"")))
            {
                bail!(
                    "{} replaces no shader and is not included by one{}",
                    self.files[name].origin,
                    nearest(name, &known)
                );
            }
        }
        Ok(self)
    }

    /// The file that `from` means by an `#include` of `path`.
    fn included(&self, from: &str, path: &str) -> String {
        let [beside, from_top] = include_candidates(from, path);
        if self.files.contains_key(&beside) { beside } else { from_top }
    }

    /// The `roots` and the files that they include.
    fn reached<'a>(&self, roots: impl IntoIterator<Item = &'a String>) -> BTreeMap<String, &Source> {
        let (mut reached, mut pending) = (BTreeMap::new(), Vec::from_iter(roots.into_iter().cloned()));
        while let Some(name) = pending.pop() {
            if let Some(source) =
                self.files.get(&name).filter(|it| reached.insert(name.clone(), *it).is_none())
            {
                pending.extend(source.includes().map(|path| self.included(&name, path)));
            }
        }
        reached
    }

    /// Those of the `roots` and their includes that the user has edited, or that use a macro of the user's.
    pub(super) fn own_files<'a>(&self, roots: impl IntoIterator<Item = &'a String>) -> Vec<String> {
        let is_own = |it: &&Source| it.is_edited || it.words().any(|word| self.defines.contains_key(word));
        self.reached(roots).into_values().filter(is_own).map(|source| source.origin.clone()).collect()
    }

    /// In words, the user's edited files and macros that the `used` files and their includes leave without effect.
    pub(super) fn unused_edits(&self, used: &BTreeSet<String>) -> Vec<String> {
        let edited = Vec::from_iter(self.files.iter().filter(|(_, source)| source.is_edited));
        let reached = self.reached(used.iter().filter(|_| edited.len() + self.defines.len() > 0));
        let files = edited.into_iter().filter(|(name, _)| !reached.contains_key(*name));
        let is_idle = |name: &&String| reached.values().flat_map(|it| it.words()).all(|word| word != *name);
        let macros = self.defines.keys().filter(is_idle).map(|name| format!("the shader with {name}"));
        files.map(|(_, it)| format!("the edited shader {}", it.origin)).chain(macros).collect()
    }

    /// Every file's path and text.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(name, source)| (name.as_str(), source.text.as_str()))
    }

    /// SHA-256 over all paths, texts and definitions.
    pub fn hash(&self) -> String {
        let all =
            self.files().chain(self.defines.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        files::hash(all.flat_map(|(name, text)| [name, "\0", text, "\0"]).collect::<String>())
    }

    /// Compiles a file, whose ending gives its stage, or takes it from the cache on disk.
    pub(super) fn spirv(&self, name: &str, defines: &[(String, String)]) -> Result<(Stage, Vec<u32>)> {
        let ending = files::extension(Path::new(name));
        let &(_, stage, kind) = STAGES
            .iter()
            .find(|stage| stage.0 == ending)
            .with_context(|| format!("the ending of `{name}` names no shader stage"))?;
        let key = (env!("CARGO_PKG_VERSION"), shaderc::get_spirv_version(), self.hash(), name, defines);
        let cached = files::cache_folder().map(|folder| folder.join(files::hash(format!("{key:?}"))));
        if let Some(words) = cached.as_deref().and_then(read_cached) {
            return Ok((stage, words));
        }
        let words = self.compile(name, kind, defines)?;
        if let Some(path) = cached {
            let bytes: &[u8] = bytemuck::cast_slice(&words);
            // The cache only saves time, so a read-only home folder is no error.
            let _ = files::update(&path, [files::hash(bytes).as_bytes(), bytes].concat());
        }
        Ok((stage, words))
    }

    fn source(&self, name: &str) -> Result<&Source> {
        self.files
            .get(name)
            .with_context(|| format!("there is no shader `{name}`{}", nearest(name, self.files.keys())))
    }

    fn compile(&self, name: &str, kind: ShaderKind, defines: &[(String, String)]) -> Result<Vec<u32>> {
        puffin::profile_scope!("compile", name);
        let compiled = self.run_compiler(name, defines, |compiler, source, options| {
            compiler.compile_into_spirv(&source.text, kind, &source.origin, "main", Some(options))
        })?;
        Ok(compiled.as_binary().to_vec())
    }

    /// The shader that `defines` name for the compute rasteriser, as functions. A draw may have no fragment shader.
    fn adapted(&self, defines: &[(String, String)]) -> Result<shaderc::ResolvedInclude> {
        let mut text = "void main() {}".to_owned();
        if let Some((_, name)) = defines.iter().find(|define| define.0 == compute_raster::SHADER) {
            let preprocessed = self.run_compiler(name, defines, |compiler, source, options| {
                compiler.preprocess(&source.text, &source.origin, "main", Some(options))
            })?;
            text = preprocessed.as_text();
        }
        Ok(shaderc::ResolvedInclude {
            resolved_name: ADAPTED.to_owned(),
            content: compute_raster::adapt(&text)?,
        })
    }

    fn run_compiler(
        &self,
        name: &str,
        defines: &[(String, String)],
        run: impl FnOnce(&Compiler, &Source, &CompileOptions<'_>) -> shaderc::Result<CompilationArtifact>,
    ) -> Result<CompilationArtifact> {
        static COMPILER: LazyLock<Option<Compiler>> = LazyLock::new(|| Compiler::new().ok());
        let source = self.source(name)?;
        let adapted =
            source.includes().any(|path| path == ADAPTED).then(|| self.adapted(defines)).transpose()?;
        let mut options = CompileOptions::new()?;
        // Not optimised: reflection needs the names, and every driver optimises for itself.
        options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_2 as u32);
        options.set_auto_bind_uniforms(true);
        let own = defines.iter().filter(|it| !self.defines.contains_key(&it.0)).map(|it| (&it.0, &it.1));
        for (name, value) in own.chain(&self.defines) {
            options.add_macro_definition(name, Some(value));
        }
        options.set_include_callback(move |included, _, origin, depth| {
            if depth > 32 {
                return Err(format!("`{included}` includes itself"));
            }
            if let Some(adapted) = adapted.as_ref().filter(|_| included == ADAPTED) {
                return Ok(adapted.clone());
            }
            let from =
                self.files.iter().find(|(_, source)| source.origin == origin).map_or("", |file| file.0);
            let source = self.source(&self.included(from, included)).map_err(|error| error.to_string())?;
            Ok(shaderc::ResolvedInclude {
                resolved_name: source.origin.clone(),
                content: source.text.clone(),
            })
        });
        match run(COMPILER.as_ref().context("shaderc did not start")?, source, &options) {
            Ok(artifact) => Ok(artifact),
            Err(shaderc::Error::CompilationError(_, log)) => {
                bail!("{} does not compile:\n{}", source.origin, log.trim_end())
            }
            Err(error) => bail!("{} does not compile: {error}", source.origin),
        }
    }
}

/// The end of a message on an unknown path: the `known` one that it is the end of, or else the one that is most like it.
fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a String>) -> String {
    let likeness = |path: &String| {
        let is_nested = path.ends_with(&format!("/{name}"));
        let shared_start = name.bytes().zip(path.bytes()).take_while(|(a, b)| a == b).count();
        f64::from(is_nested)
            + strsim::sorensen_dice(name, path)
            + strsim::normalized_damerau_levenshtein(name, path)
            + 0.5 * shared_start as f64 / name.len() as f64
    };
    let best = known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    best.map(|path| format!("; did you mean `{path}`?")).unwrap_or_default()
}

fn is_shader(path: &Path) -> bool {
    let ending = files::extension(path);
    ending == "glsl" || STAGES.iter().any(|stage| stage.0 == ending)
}

/// An entry is its own hash followed by the SPIR-V, so that a damaged one never reaches the driver.
fn read_cached(path: &Path) -> Option<Vec<u32>> {
    let entry = std::fs::read(path).ok()?;
    let (hash, bytes) = entry.split_at_checked(64)?;
    (hash == files::hash(bytes).as_bytes()).then(|| bytemuck::pod_collect_to_vec(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_in_a_comment_or_in_a_longer_one_is_not_used() {
        let text = "a = QQ1 / QQ2; // QQ3 /* \nQQ4 /* QQ5 // \n QQ6 */ QQ7_X/QQ8 /";
        let shaders = Shaders::builtin().with_file("mine.glsl", text);
        assert_eq!(Vec::from_iter((1..=8).filter(|it| shaders.uses(&format!("QQ{it}")))), [1, 2, 4, 8]);
    }

    #[test]
    fn line_ends_do_not_change_the_hash() {
        let builtin = Shaders::builtin();
        let with = |end| {
            builtin
                .files()
                .fold(builtin.clone(), |all, (name, text)| all.with_file(name, &text.replace('\n', end)))
        };
        assert_eq!(with("\r\n").hash(), builtin.hash());
        assert_ne!(with(" \n").hash(), builtin.hash());
    }
}
