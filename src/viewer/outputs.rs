//! The files that the render thread writes: screenshots and exports.

use std::path::Path;

use anyhow::Result;
use glam::{UVec2, Vec2};

use super::inspector::Inspector;
use super::messages::Framing;
use crate::export::{self, Metadata};
use crate::files;
use crate::geo::Picture;
use crate::gpu::Gpu;
use crate::render::{Renderer, Scene};
use crate::scene::Library;

/// Writes what the viewport shows, without its labels.
pub(super) fn screenshot(inspector: &mut Inspector, framing: &Framing, path: &Path) -> Result<()> {
    let pictures =
        framing.images.iter().map(|image| inspector.download(image)).collect::<Result<Vec<_>>>()?;
    let Framing { wipe, part: [from, to], size, .. } = *framing;
    let shown = Picture::from_fn(size.x, size.y, |x, y| {
        let at = from + (to - from) * (Vec2::new(x as f32, y as f32) + 0.5) / size.as_vec2();
        let picture = &pictures[if at.x < wipe { 0 } else { pictures.len() - 1 }];
        let texels = UVec2::from(picture.dimensions());
        picture[(at * texels.as_vec2()).as_uvec2().min(texels - 1).into()]
    });
    files::write(path, export::png(&shown)?)
}

/// Writes a `product` as `hachure export` does, or without one the picture as `hachure render` does. Returns notes for
/// the user.
pub(super) fn export(
    (gpu, library): (&Gpu, &Library),
    (mut scene, time): (Scene, f64),
    product: Option<&str>,
    path: &Path,
) -> Result<Vec<String>> {
    let Some(product) = product else {
        let is_pdf = export::format(path, &[export::PICTURE_FORMATS, &["pdf"]].concat())? == "pdf";
        let (metadata, renderer) =
            (Metadata::new(&scene, library)?, &mut Renderer::new(gpu, &scene, library)?);
        return match is_pdf {
            true => export::page(renderer, &metadata, time, path),
            false => export::picture(renderer, &metadata, time, path, &mut |_| Ok(())),
        };
    };
    let name = scene.prepare_product(product, path)?;
    let product = Renderer::new(gpu, &scene, library)?.product(&name, time)?;
    export::product(&product, &Metadata::new(&scene, library)?, time, path)
}
