//! What a file says of the scene that it was made from.

use std::path::Path;

use anyhow::Result;
use glam::UVec2;

use crate::render::Scene;
use crate::scene::{Library, Paper};

/// The metadata of an exported file: its embedded scene, its size, transparency and print resolution.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// # let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// # let folder = tempfile::tempdir()?;
/// # let (folder, library) = (folder.path(), hachure::scene::Library::default());
/// use hachure::export::{self, Metadata};
///
/// let (metadata, path) = (Metadata::new(&scene, &library)?, folder.join("model.png"));
/// export::picture(&mut renderer, &metadata, 0.0, &path, &mut |_fraction| Ok(()))?;
/// // The picture carries its scene.
/// let again = Catalog::default().open(path.to_str().unwrap(), &[])?;
/// assert_eq!(again.document().settings(0.0)?.size.width, 64);
///
/// export::product(&renderer.product("stepped.solid", 0.0)?, &metadata, 0.0, &folder.join("model.stl"))?;
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Metadata {
    /// The scene before its preset is applied, with the names of searched files replaced by their paths.
    scene: Scene,
    pub(super) size: UVec2,
    pub(super) is_transparent: bool,
    pub(super) dpi: f64,
    pub(super) page_mm: f64,
    pub(super) paper: Option<Paper>,
}

impl Metadata {
    /// For the pictures of `scene`, whose data is found in `library`.
    ///
    /// # Errors
    /// If the data folders have two different files with a name that the scene asks for.
    pub fn new(scene: &Scene, library: &Library) -> Result<Self> {
        let (mut scene, settings) = (scene.clone(), scene.document().settings(0.0)?);
        // Redrawing the picture does not need the tuning file, which may be missing where the picture is opened.
        scene.set("tuning", "auto")?;
        scene.resolve_files(library)?;
        Ok(Self {
            scene,
            size: settings.size.into(),
            is_transparent: settings.transparent,
            dpi: settings.dpi,
            page_mm: settings.sheet,
            paper: settings.page,
        })
    }

    /// The scene to embed for the picture at `time`, with paths relative to the folder of `path`.
    pub(super) fn scene_file(&self, time: f64, path: &Path) -> Result<String> {
        let mut scene = self.scene.clone();
        scene.set_value("time", &time.into())?;
        scene.into_toml_in(path.parent().unwrap_or(Path::new("")))
    }

    /// Converts RGBA pixels to the file's channels, which include alpha only if the picture is transparent.
    pub(crate) fn samples(&self, pixels: &[u8]) -> Vec<u8> {
        if self.is_transparent {
            return pixels.to_vec();
        }
        Vec::from_iter(pixels.as_chunks::<4>().0.iter().map(|&[red, green, blue, _]| [red, green, blue]))
            .into_flattened()
    }
}
