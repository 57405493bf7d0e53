//! Font faces: a given one, and those that stand in for the letters that it lacks.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use anyhow::{Context, Result};
use resvg::usvg::fontdb::{Database, FaceInfo, ID, Style};
use skrifa::{FontRef, MetadataProvider};

pub(super) struct Face {
    bytes: Vec<u8>,
    index: u32,
    pub shaping: harfrust::Font,
}

impl std::fmt::Debug for Face {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "a font of {} bytes", self.bytes.len())
    }
}

impl Face {
    /// The font at `index` in a file's bytes.
    pub fn new(bytes: Vec<u8>, index: u32) -> Result<Arc<Self>> {
        FontRef::from_index(&bytes, index).ok().context("it is not a TrueType or OpenType font")?;
        let shaping =
            harfrust::Font::new(bytes.clone(), index).context("it is not a TrueType or OpenType font")?;
        Ok(Arc::new(Self { bytes, index, shaping }))
    }

    pub fn tables(&self) -> FontRef<'_> {
        FontRef::from_index(&self.bytes, self.index).expect("checked when the face was made")
    }
}

/// Whether a font has an outline for each letter of `text`.
fn covers(font: &FontRef<'_>, text: &str) -> bool {
    let (map, outlines) = (font.charmap(), font.outline_glyphs());
    let letters = text.chars().filter(|letter| letter.is_alphanumeric() || text.chars().count() == 1);
    letters.into_iter().all(|letter| map.map(letter).and_then(|glyph| outlines.get(glyph)).is_some())
}

/// DejaVu Sans, which ships with the program. It has Hebrew, Arabic, Armenian and Georgian, among others.
pub(super) fn shipped() -> Arc<Face> {
    static FACE: LazyLock<Arc<Face>> =
        LazyLock::new(|| Face::new(dejavu::sans::regular().to_vec(), 0).expect("the embedded font is whole"));
    FACE.clone()
}

/// The best of the system's fonts that has the letters of `text`.
pub(super) fn from_system(text: &str) -> Option<Arc<Face>> {
    static FONTS: LazyLock<(Database, Vec<ID>)> = LazyLock::new(|| {
        let mut database = Database::new();
        database.load_system_fonts();
        // One Han character is drawn differently in each of these languages.
        let language = std::env::var("LANG").unwrap_or_default();
        let regions =
            [("ko", "CJKkr"), ("zh_TW", "CJKtc"), ("zh_HK", "CJKhk"), ("zh", "CJKsc"), ("", "CJKjp")];
        let region =
            regions.iter().find(|region| language.starts_with(region.0)).map_or("", |region| region.1);
        // Our own font has serifs and a normal weight. The name makes the choice the same in every run.
        let rank = |face: &&FaceInfo| {
            let name = face.post_script_name.clone();
            let is_unlike = (
                face.style != Style::Normal,
                face.weight.0.abs_diff(400),
                face.monospaced,
                !name.contains("Serif"),
            );
            (is_unlike, name.contains("CJK") && !name.contains(region), name)
        };
        let mut faces =
            Vec::from_iter(database.faces().filter(|face| !face.post_script_name.contains("LastResort")));
        faces.sort_by_cached_key(rank);
        let order = faces.iter().map(|face| face.id).collect();
        (database, order)
    });
    static LOADED: LazyLock<Mutex<HashMap<ID, Option<Arc<Face>>>>> = LazyLock::new(Mutex::default);
    let (database, order) = &*FONTS;
    let has_letters =
        |bytes: &[u8], index| FontRef::from_index(bytes, index).is_ok_and(|font| covers(&font, text));
    let id = *order.iter().find(|&&id| database.with_face_data(id, has_letters) == Some(true))?;
    let load = || database.with_face_data(id, |bytes, index| Face::new(bytes.to_vec(), index).ok())?;
    LOADED.lock().unwrap().entry(id).or_insert_with(load).clone()
}
