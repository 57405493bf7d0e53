//! Lists a frame's images and buffers by name, and downloads them.

use std::collections::HashMap;

use anyhow::Result;

use super::layout::HostType;
use super::{Buffer, Format, Frame, Image, Queue};

pub(super) enum Kept {
    Image(Image),
    /// As words, with the type of its elements.
    Buffer(Buffer<u32>, HostType),
}

/// What an array is made of, in NumPy's codes such as `f4`.
pub(crate) enum Element {
    Number(&'static str),
    /// Each field's name, code and number of components.
    Record(Vec<(String, &'static str, usize)>),
}

pub(crate) struct Dumped {
    /// Of several with one name, the later ones are numbered.
    pub name: String,
    /// An image's format, or the type of a buffer's elements.
    pub holds: String,
    /// Rows, columns and channels; or elements, and components unless they are records.
    pub shape: Vec<usize>,
    pub element: Element,
    /// `None` unless it was asked for.
    pub bytes: Option<Vec<u8>>,
}

fn code(glsl: &str) -> &'static str {
    match glsl.as_bytes()[0] {
        b'u' => "u4",
        b'i' => "i4",
        _ => "f4",
    }
}

fn image_layout(image: &Image) -> (String, Vec<usize>, Element) {
    let (format, size) = (image.format(), image.size().as_usizevec2());
    let (code, bytes) = match format {
        Format::Float | Format::Float4 | Format::Depth => ("f4", 4),
        Format::Uint | Format::Uint2 | Format::Uint4 => ("u4", 4),
        Format::Unorm | Format::Srgb => ("u1", 1),
        Format::Half4 => ("f2", 2),
    };
    (format!("image of {format:?}"), vec![size.y, size.x, format.bytes() / bytes], Element::Number(code))
}

fn buffer_layout(words: usize, host: HostType) -> (String, Vec<usize>, Element) {
    let (fields, each, holds) = ((host.fields)(), host.size as usize / 4, format!("buffer of {}", host.name));
    if fields.iter().all(|field| !field.path.is_empty() && !field.kind.contains('[')) {
        let ends = fields.iter().skip(1).map(|field| field.offset).chain([host.size]);
        let record = fields
            .iter()
            .zip(ends)
            .map(|(it, end)| (it.path.clone(), code(&it.kind), (end - it.offset) as usize / 4));
        return (holds, vec![words / each], Element::Record(record.collect()));
    }
    // A struct with arrays is given as its words.
    let common = fields.iter().map(|field| code(&field.kind)).reduce(|a, b| if a == b { a } else { "u4" });
    (holds, vec![words / each, each], Element::Number(common.unwrap_or("u4")))
}

impl Frame<'_> {
    /// Every image and buffer that the device has [kept](super::Gpu::keeping_resources), oldest first, with the
    /// contents of those whose names it `is_wanted` by.
    pub(crate) fn dump(&mut self, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Dumped>> {
        let kept = self.gpu.kept.iter().flat_map(|all| std::mem::take(&mut *all.lock().unwrap()));
        let kept = kept.filter(|it| !matches!(it, Kept::Buffer(words, _) if words.is_empty()));
        let (kept, mut uses) = (Vec::from_iter(kept), HashMap::<String, usize>::new());
        self.stage("download", Queue::Graphics, |frame| {
            let dump = |kept: &Kept| {
                let (name, (holds, shape, element)) = match kept {
                    Kept::Image(image) => (image.name(), image_layout(image)),
                    Kept::Buffer(words, host) => {
                        (words.raw().name.as_str(), buffer_layout(words.len(), *host))
                    }
                };
                let name = match uses.entry(name.to_owned()).and_modify(|count| *count += 1).or_insert(1) {
                    1 => name.to_owned(),
                    count => format!("{name} {count}"),
                };
                let bytes = is_wanted(&name).then(|| match kept {
                    Kept::Image(image) => frame.download_image(image),
                    Kept::Buffer(words, _) => {
                        frame.download(words, words.len()).map(|it| bytemuck::pod_collect_to_vec(&it))
                    }
                });
                Ok(Dumped { bytes: bytes.transpose()?, name, holds, shape, element })
            };
            kept.iter().map(dump).collect()
        })
    }
}
