//! The memory layout of host types, to be checked against what shaders declare.

use glam::{IVec2, Mat4, UVec2, UVec4, Vec2, Vec3, Vec4};

/// One scalar, vector or matrix inside a type.
///
/// [`ShaderType`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Such as `lens.radius`; empty for a type that is not a struct.
    pub(super) path: String,
    pub(super) offset: u32,
    /// The GLSL type, with the length and stride of any array that it is in.
    pub(super) kind: String,
}

impl Field {
    pub(super) fn plain(kind: &str) -> Vec<Self> {
        vec![Self { path: String::new(), offset: 0, kind: kind.to_owned() }]
    }

    /// `fields` as the member `name` of a struct.
    pub fn member(name: &str, offset: usize, fields: Vec<Self>) -> impl Iterator<Item = Self> {
        fields.into_iter().map(move |field| Self {
            path: if field.path.is_empty() { name.to_owned() } else { format!("{name}.{}", field.path) },
            offset: field.offset + offset as u32,
            kind: field.kind,
        })
    }

    pub(super) fn array(fields: Vec<Self>, len: u32, stride: u32) -> Vec<Self> {
        fields
            .into_iter()
            .map(|field| Self { kind: format!("{}[{len}] of stride {stride}", field.kind), ..field })
            .collect()
    }
}

/// A type that can be handed to shaders. Declare structs with [`shader_struct!`](crate::shader_struct).
///
/// ```
/// # use hachure::gpu::*;
/// hachure::shader_struct! {
///     struct Peak { place: glam::Vec2, height: f32 }
/// }
/// let source = "#version 460
///     #extension GL_EXT_scalar_block_layout : require
///     layout(local_size_x = 1) in;
///     struct Peak { vec2 place; float height; };
///     layout(scalar) buffer Peaks { Peak peaks[]; };
///     void main() { peaks[0].height *= 2.0; }";
/// let gpu = Gpu::open(&Options::default())?.with_shaders(Shaders::builtin().with_file("double.comp", source));
/// let peaks = Frames::new(&gpu, QueueMode::Async)?.record(|frame| {
///     frame.stage("example", Queue::Compute, |frame| {
///         let peaks = frame.buffer_from("peaks", &[Peak { place: glam::Vec2::ZERO, height: 3.0 }])?;
///         frame.compute("double", &Program::new(["double.comp"])).write("peaks", &peaks).dispatch_over([1, 1])?;
///         frame.download(&peaks, 1)
///     })
/// })?;
/// assert_eq!(peaks[0].height, 6.0);
/// # anyhow::Ok(())
/// ```
pub trait ShaderType: bytemuck::Pod {
    #[doc(hidden)]
    fn fields() -> Vec<Field>;
}

macro_rules! plain {
    ($($host:ty => $glsl:literal),*) => {$(
        impl ShaderType for $host {
            fn fields() -> Vec<Field> {
                Field::plain($glsl)
            }
        }
    )*};
}
plain!(
    f32 => "float", u32 => "uint", i32 => "int", Vec2 => "vec2", Vec3 => "vec3", Vec4 => "vec4",
    UVec2 => "uvec2", UVec4 => "uvec4", IVec2 => "ivec2", Mat4 => "mat4"
);

impl<T: ShaderType, const N: usize> ShaderType for [T; N]
where
    [T; N]: bytemuck::Pod,
{
    fn fields() -> Vec<Field> {
        Field::array(T::fields(), N as u32, size_of::<T>() as u32)
    }
}

/// Declares structs that shaders share. Every pass checks the fields' names, types and offsets against the
/// shader's own declaration. Shaders use scalar block layout, so no padding is needed.
///
/// The calling crate must depend on `bytemuck` with its `derive` feature.
#[macro_export]
macro_rules! shader_struct {
    ($($(#[$meta:meta])* $visibility:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $kind:ty),* $(,)?
    })*) => {$(
        $(#[$meta])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $kind),*
        }

        impl $crate::gpu::ShaderType for $name {
            fn fields() -> Vec<$crate::gpu::Field> {
                let mut fields = Vec::new();
                $(fields.extend($crate::gpu::Field::member(
                    stringify!($field),
                    ::std::mem::offset_of!($name, $field),
                    <$kind as $crate::gpu::ShaderType>::fields(),
                ));)*
                fields
            }
        }
    )*};
}

/// A [`ShaderType`] without its type parameter.
#[derive(Clone, Copy)]
pub(super) struct HostType {
    pub id: std::any::TypeId,
    pub name: &'static str,
    pub size: u32,
    pub fields: fn() -> Vec<Field>,
}

impl HostType {
    pub fn of<T: ShaderType>() -> Self {
        let name = std::any::type_name::<T>().rsplit("::").next().unwrap_or_default();
        Self { id: std::any::TypeId::of::<T>(), name, size: size_of::<T>() as u32, fields: T::fields }
    }

    /// The first way in which this type differs from a shader's `declared` fields and array `stride`.
    pub fn mismatch(&self, declared: &[Field], stride: Option<u32>) -> Option<String> {
        let (host, name) = ((self.fields)(), self.name);
        let label = |field: &Field| {
            if field.path.is_empty() { "the element".to_owned() } else { format!("field `{}`", field.path) }
        };
        let find = |fields: &[Field], path: &str| fields.iter().find(|field| field.path == path).cloned();
        if let Some(field) = declared.iter().find(|field| find(&host, &field.path).is_none()) {
            return Some(format!("{} of the shader is missing from `{name}`", label(field)));
        }
        for ours in &host {
            let Some(theirs) = find(declared, &ours.path) else {
                return Some(format!("{} of `{name}` is missing from the shader", label(ours)));
            };
            if theirs != *ours {
                let describe = |field: &Field| format!("{} at byte {}", field.kind, field.offset);
                return Some(format!(
                    "{} is {} in `{name}` but {} in the shader",
                    label(ours),
                    describe(ours),
                    describe(&theirs)
                ));
            }
        }
        let stride = stride.filter(|&stride| stride != self.size)?;
        Some(format!("`{name}` takes {} bytes, but the shader's elements are {stride} apart", self.size))
    }
}
