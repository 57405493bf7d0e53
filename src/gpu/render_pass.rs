//! Render passes, each of which holds the successive draws to one target.
//!
//! A tile-based GPU stores and loads the whole target between two render passes. So draws are held back until another
//! kind of pass follows, while their barriers, which cannot stand inside a render pass, are recorded at once.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stages};

use super::Target;
use super::bindings::Bound;
use super::device::Device;
use super::frame::ResourceRef;
use super::hazard::Use;
use super::image::{DepthRole, RawImage};

const COLOR: Use = Use {
    stages: Stages::COLOR_ATTACHMENT_OUTPUT,
    access: Access::from_raw(
        Access::COLOR_ATTACHMENT_READ.as_raw() | Access::COLOR_ATTACHMENT_WRITE.as_raw(),
    ),
    layout: Layout::COLOR_ATTACHMENT_OPTIMAL,
};
const DEPTH: Use = Use {
    stages: Stages::from_raw(Stages::EARLY_FRAGMENT_TESTS.as_raw() | Stages::LATE_FRAGMENT_TESTS.as_raw()),
    access: Access::from_raw(
        Access::DEPTH_STENCIL_ATTACHMENT_READ.as_raw() | Access::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw(),
    ),
    layout: Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
};

/// It covers sampling too, since two barriers in one command do not chain through a change of layout.
const MASK: Use = Use {
    stages: Stages::from_raw(DEPTH.stages.as_raw() | Stages::FRAGMENT_SHADER.as_raw()),
    access: Access::from_raw(
        Access::DEPTH_STENCIL_ATTACHMENT_READ.as_raw()
            | Access::SHADER_SAMPLED_READ.as_raw()
            | Access::SHADER_STORAGE_READ.as_raw(),
    ),
    layout: Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
};

fn depth_use(role: DepthRole) -> Use {
    if role == DepthRole::Mask { MASK } else { DEPTH }
}

/// Where a draw takes its counts from.
#[derive(Clone)]
pub(super) enum Call {
    /// The elements are vertices, or indices if the draw has them.
    Direct {
        elements: Range<u32>,
        instances: Range<u32>,
        vertex_offset: i32,
    },
    /// A buffer, and an offset in bytes.
    Indirect(vk::Buffer, u64),
    Tasks([u32; 2]),
}

/// A draw that is ready to record. The frame keeps its buffers alive.
#[derive(Clone)]
pub(super) struct Draw {
    pub name: &'static str,
    pub bound: Arc<Bound>,
    pub scissor: vk::Rect2D,
    pub vertices: Option<vk::Buffer>,
    pub indices: Option<vk::Buffer>,
    pub call: Call,
}

pub(super) struct RenderPass {
    colors: Vec<Arc<RawImage>>,
    depth: Option<Arc<RawImage>>,
    area: vk::Rect2D,
    clear: Option<[f32; 4]>,
    depth_role: DepthRole,
    /// Everything that it touches so far.
    touched: Vec<(ResourceRef, Use)>,
    draws: Vec<Draw>,
}

impl RenderPass {
    /// A render pass with no draws yet.
    pub fn new(target: &Target) -> Result<Self> {
        for image in target.colors.iter().flatten().chain(&target.depth) {
            ensure!(
                image.raw().is_attachment() && image.size() == target.size(),
                "`{}` is no attachment of the target's size",
                image.name()
            );
        }
        let colors = Vec::from_iter(target.colors.iter().flatten().map(|image| image.raw().clone()));
        let depth = target.depth.as_ref().map(|image| image.raw().clone());
        let uses = colors
            .iter()
            .map(|image| (image, COLOR))
            .chain(depth.iter().map(|image| (image, depth_use(target.depth_role))));
        let touched = uses.map(|(image, usage)| (ResourceRef::Image(image.clone()), usage)).collect();
        Ok(Self {
            colors,
            depth,
            area: target.area,
            clear: target.clear.get(),
            depth_role: target.depth_role,
            touched,
            draws: Vec::new(),
        })
    }

    pub fn touched(&self) -> &[(ResourceRef, Use)] {
        &self.touched
    }

    /// Whether a draw to `target` can join it: one that clears nothing, and whose barriers may come before the earlier
    /// draws.
    pub fn can_merge(&self, target: &Target, touched: &[(ResourceRef, Use)]) -> bool {
        let colors = target.colors.iter().flatten().map(|image| Arc::as_ptr(image.raw()));
        let depth = target.depth.as_ref().map(|image| Arc::as_ptr(image.raw()));
        let conflicts = |(resource, next): &(ResourceRef, Use)| {
            self.touched.iter().any(|(earlier, usage)| earlier.is(resource) && usage.conflicts_with(next))
        };
        colors.eq(self.colors.iter().map(Arc::as_ptr))
            && depth == self.depth.as_ref().map(Arc::as_ptr)
            && depth_use(target.depth_role).layout == depth_use(self.depth_role).layout
            && target.area == self.area
            && target.clear.get().is_none()
            && !touched.iter().any(conflicts)
    }

    pub fn add(&mut self, draw: Option<Draw>, touched: Vec<(ResourceRef, Use)>) {
        self.draws.extend(draw);
        self.touched.extend(touched);
    }

    /// # Safety
    /// `cb` is recording outside any render pass, after the barriers for all that this one touches.
    pub unsafe fn record(&self, device: &Device, cb: vk::CommandBuffer) {
        let attachment = |image: &Arc<RawImage>, usage: Use, clear| {
            let is_kept =
                self.clear.is_none() || self.depth_role != DepthRole::Test && usage.layout != COLOR.layout;
            let store = if usage.layout == MASK.layout {
                vk::AttachmentStoreOp::NONE
            } else {
                vk::AttachmentStoreOp::STORE
            };
            let load = if is_kept { vk::AttachmentLoadOp::LOAD } else { vk::AttachmentLoadOp::CLEAR };
            vk::RenderingAttachmentInfo::default()
                .image_view(image.view.raw)
                .image_layout(usage.layout)
                .load_op(load)
                .store_op(store)
                .clear_value(clear)
        };
        let color = vk::ClearValue { color: vk::ClearColorValue { float32: self.clear.unwrap_or_default() } };
        let colors = Vec::from_iter(self.colors.iter().map(|image| attachment(image, COLOR, color)));
        let depth = self
            .depth
            .as_ref()
            .map(|image| attachment(image, depth_use(self.depth_role), vk::ClearValue::default()));
        let mut info =
            vk::RenderingInfo::default().render_area(self.area).layer_count(1).color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        // SAFETY: the attachments are in the layouts named, the area lies inside them, and each draw's pipeline was
        // built for them.
        unsafe {
            device.raw.cmd_begin_rendering(cb, &info);
            for draw in &self.draws {
                device.labelled(cb, draw.name, || draw.record(device, cb, self.area));
            }
            device.raw.cmd_end_rendering(cb);
        }
    }
}

impl Draw {
    /// # Safety
    /// `cb` is recording inside a render pass over `area`, for which the pipeline was built.
    unsafe fn record(&self, device: &Device, cb: vk::CommandBuffer, area: vk::Rect2D) {
        let viewport = vk::Viewport {
            x: area.offset.x as f32,
            y: area.offset.y as f32,
            width: area.extent.width as f32,
            height: area.extent.height as f32,
            min_depth: 0.0,
            max_depth: 1.0,
        };
        // SAFETY: passed on to the caller.
        unsafe {
            self.bound.record(device, cb, vk::PipelineBindPoint::GRAPHICS);
            device.raw.cmd_set_viewport(cb, 0, &[viewport]);
            device.raw.cmd_set_scissor(cb, 0, &[self.scissor]);
            if let Some(vertices) = self.vertices {
                device.raw.cmd_bind_vertex_buffers(cb, 0, &[vertices], &[0]);
            }
            if let Some(indices) = self.indices {
                device.raw.cmd_bind_index_buffer(cb, indices, 0, vk::IndexType::UINT32);
            }
            match (self.call.clone(), self.indices.is_some()) {
                (Call::Direct { elements, instances, .. }, false) => device.raw.cmd_draw(
                    cb,
                    elements.len() as u32,
                    instances.len() as u32,
                    elements.start,
                    instances.start,
                ),
                (Call::Direct { elements, instances, vertex_offset }, true) => {
                    let [count, copies] = [&elements, &instances].map(|range| range.len() as u32);
                    device.raw.cmd_draw_indexed(
                        cb,
                        count,
                        copies,
                        elements.start,
                        vertex_offset,
                        instances.start,
                    )
                }
                (Call::Indirect(buffer, offset), false) => {
                    device.raw.cmd_draw_indirect(cb, buffer, offset, 1, 0)
                }
                (Call::Indirect(buffer, offset), true) => {
                    device.raw.cmd_draw_indexed_indirect(cb, buffer, offset, 1, 0)
                }
                (Call::Tasks([x, y]), _) => device.mesh.cmd_draw_mesh_tasks(cb, x, y, 1),
            }
        }
    }
}
