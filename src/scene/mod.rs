//! Scene files, parameters, terrain, camera, light and time.

mod camera;
mod declare;
mod document;
pub(crate) mod embedded;
#[cfg(feature = "viewer")]
pub(crate) mod hints;
mod keyframes;
mod land_cover;
mod library;
mod light;
mod map;
mod migration;
mod paper;
mod settings;
mod source;
mod terrain;
mod toml_file;
mod values;
mod variant;
pub(crate) mod water;

pub use self::camera::{Camera, CameraKind, Framing, View};
pub(crate) use self::camera::{STANDARD_SECONDS, WorldHeights};
#[cfg(feature = "viewer")]
pub(crate) use self::declare::DEFINES;
pub use self::declare::{Choice, Declaration, Declarations, Kind};
pub(crate) use self::declare::{defined_name, require_needs};
pub use self::document::{BadSetting, Document};
pub(crate) use self::land_cover::Zones;
pub use self::library::Library;
pub(crate) use self::library::embedded_toml;
pub use self::light::Light;
pub use self::map::{Furniture, LineStyle, OverlayParams};
pub(crate) use self::migration::defaults_of;
pub use self::paper::Paper;
pub use self::settings::{Expansion, Preset, Settings, Strokes};
pub use self::source::Source;
pub(crate) use self::terrain::PictureExtent;
pub use self::terrain::{Generator, Surface, Terrain, TerrainParams};
pub(crate) use self::toml_file::TomlFile;
pub(crate) use self::values::value_text;
pub use self::values::{Color, DataFile, Size};
pub(crate) use self::variant::Variants;
pub use self::water::WaterParams;
