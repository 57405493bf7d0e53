//! Staged copies between the host and the device, on the queue of the current stage.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};
use bytemuck::Pod;
use glam::UVec2;
use gpu_allocator::MemoryLocation;
use rayon::prelude::*;

use super::buffer::RawBuffer;
use super::device::Device;
use super::frame::{Frame, ResourceRef};
use super::hazard::Use;
use super::{Buffer, Image, ShaderType};

/// The host's end of a download.
pub(super) struct HostCopy {
    buffer: Arc<RawBuffer>,
    size: usize,
}

impl HostCopy {
    /// They are valid once the submission with the copy has finished.
    pub fn values<T: Pod>(&self) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.buffer.mapped()[..self.size])
    }
}

impl Frame<'_> {
    /// Copies `data` to the start of `buffer`.
    ///
    /// # Errors
    /// As for [`upload_at`](Self::upload_at).
    pub fn upload<T: ShaderType>(&mut self, buffer: &Buffer<T>, data: &[T]) -> Result<()> {
        self.upload_at(buffer, 0, data)
    }

    /// Copies `data` into `buffer`, from its element `first` on.
    ///
    /// # Errors
    /// Outside a stage, if `data` does not fit in `buffer`, or if there is no memory to stage it in.
    pub fn upload_at<T: ShaderType>(&mut self, buffer: &Buffer<T>, first: usize, data: &[T]) -> Result<()> {
        ensure!(
            first.saturating_add(data.len()) <= buffer.len(),
            "{} elements do not fit in `{}`",
            data.len(),
            buffer.raw().name
        );
        if data.is_empty() {
            return Ok(());
        }
        let staged = self.slot.stage(self.gpu, bytemuck::cast_slice(data))?;
        if data.len() == buffer.len() {
            self.discard(buffer);
        }
        let region = vk::BufferCopy {
            src_offset: staged.offset,
            dst_offset: (first * size_of::<T>()) as u64,
            size: staged.range,
        };
        let touched =
            vec![(ResourceRef::Buffer(buffer.raw().clone()), Use::new(Stages::COPY, Access::TRANSFER_WRITE))];
        // SAFETY: the region lies inside both buffers.
        self.pass("upload", None, touched, |device, cb| unsafe {
            device.raw.cmd_copy_buffer(cb, staged.buffer, buffer.raw().handle.raw, &[region]);
        })
    }

    /// Fills `buffer` with zeros.
    ///
    /// # Errors
    /// Outside a stage.
    pub fn zero<T: ShaderType>(&mut self, buffer: &Buffer<T>) -> Result<()> {
        self.discard(buffer);
        let touched = vec![(
            ResourceRef::Buffer(buffer.raw().clone()),
            Use::new(Stages::ALL_TRANSFER, Access::TRANSFER_WRITE),
        )];
        // SAFETY: every shader type is a whole number of words.
        self.pass("zero", None, touched, |device, cb| unsafe {
            device.raw.cmd_fill_buffer(cb, buffer.raw().handle.raw, 0, vk::WHOLE_SIZE, 0);
        })
    }

    /// Fills a colour image with zeros, on the graphics queue.
    pub(crate) fn zero_image(&mut self, image: &Image) -> Result<()> {
        self.discard(image);
        let (raw, layout) = (image.raw(), vk::ImageLayout::TRANSFER_DST_OPTIMAL);
        let usage = Use { stages: Stages::ALL_TRANSFER, access: Access::TRANSFER_WRITE, layout };
        // SAFETY: every image is a transfer destination, and this one is in `layout`.
        self.pass("zero", None, vec![(ResourceRef::Image(raw.clone()), usage)], |device, cb| unsafe {
            let zeros = vk::ClearColorValue::default();
            device.raw.cmd_clear_color_image(cb, raw.handle.raw, layout, &zeros, &[raw.range]);
        })
    }

    /// A new buffer that holds `data`.
    ///
    /// # Errors
    /// Outside a stage, or if the device is out of memory.
    pub fn buffer_from<T: ShaderType>(&mut self, name: &str, data: &[T]) -> Result<Buffer<T>> {
        let buffer = Buffer::new(self.gpu, name, data.len())?;
        self.upload(&buffer, data)?;
        Ok(buffer)
    }

    /// Fills one mip level of `image` with rows of texels, from the top.
    ///
    /// # Errors
    /// Outside a stage, if `image` has no such level, or if `texels` is not exactly its size.
    pub fn upload_image<T: Pod>(&mut self, image: &Image, level: u32, texels: &[T]) -> Result<()> {
        ensure!(level < image.levels(), "`{}` has no level {level}", image.raw().name);
        let size = whole_level(image, level).1;
        ensure!(
            size_of_val(texels) == size,
            "level {level} of `{}` takes {size} bytes, not {}",
            image.raw().name,
            size_of_val(texels)
        );
        self.upload_level(image, level, |staged| staged.copy_from_slice(bytemuck::cast_slice(texels)))
    }

    /// Fills `image` with the rows that `fill` writes, in parallel and straight into the memory that the device reads.
    /// It gets each row's number, and must not read the row.
    pub(crate) fn upload_rows<T: Pod + Send>(
        &mut self,
        image: &Image,
        fill: impl Fn(usize, &mut [T]) + Sync,
    ) -> Result<()> {
        let width = image.size().x as usize * image.raw().format.bytes() / size_of::<T>();
        self.upload_level(image, 0, |staged| {
            let rows = bytemuck::cast_slice_mut(staged).par_chunks_mut(width).enumerate();
            rows.with_min_len((1 << 14) / width + 1).for_each(|(y, row)| fill(y, row));
        })
    }

    fn upload_level(&mut self, image: &Image, level: u32, fill: impl FnOnce(&mut [u8])) -> Result<()> {
        let (region, size) = whole_level(image, level);
        let staged = self.slot.stage_with(self.gpu, size, fill)?;
        if image.levels() == 1 {
            self.discard(image);
        }
        let layout = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
        let usage = Use { stages: Stages::COPY, access: Access::TRANSFER_WRITE, layout };
        // SAFETY: the staged bytes are exactly the level, and the image is in `layout`.
        self.pass(
            "upload",
            None,
            vec![(ResourceRef::Image(image.raw().clone()), usage)],
            |device, cb| unsafe {
                device.raw.cmd_copy_buffer_to_image(
                    cb,
                    staged.buffer,
                    image.raw().handle.raw,
                    layout,
                    &[region.buffer_offset(staged.offset)],
                );
            },
        )
    }

    /// Fills `image` with the rows at the start of `buffer`.
    pub(crate) fn copy_to_image(&mut self, buffer: &Buffer<u32>, image: &Image) -> Result<()> {
        self.copy_between(buffer, image, true)
    }

    /// Fills the start of `buffer` with the rows of `image`.
    pub(crate) fn copy_to_buffer(&mut self, image: &Image, buffer: &Buffer<u32>) -> Result<()> {
        self.copy_between(buffer, image, false)
    }

    fn copy_between(&mut self, buffer: &Buffer<u32>, image: &Image, to_image: bool) -> Result<()> {
        let ((region, size), buffer, image) = (whole_level(image, 0), buffer.raw(), image.raw());
        ensure!(size as u64 <= buffer.size, "`{}` is smaller than `{}`", buffer.name, image.name);
        let (layout, on_image, on_buffer) = match to_image {
            true => (vk::ImageLayout::TRANSFER_DST_OPTIMAL, Access::TRANSFER_WRITE, Access::TRANSFER_READ),
            false => (vk::ImageLayout::TRANSFER_SRC_OPTIMAL, Access::TRANSFER_READ, Access::TRANSFER_WRITE),
        };
        let touched = vec![
            (ResourceRef::Buffer(buffer.clone()), Use::new(Stages::COPY, on_buffer)),
            (ResourceRef::Image(image.clone()), Use { stages: Stages::COPY, access: on_image, layout }),
        ];
        let (buffer, image) = (buffer.handle.raw, image.handle.raw);
        // SAFETY: the level fits in the buffer, and the image is in `layout`.
        self.pass("copy", None, touched, |device, cb| unsafe {
            match to_image {
                true => device.raw.cmd_copy_buffer_to_image(cb, buffer, image, layout, &[region]),
                false => device.raw.cmd_copy_image_to_buffer(cb, image, layout, buffer, &[region]),
            }
        })
    }

    /// The first `len` elements of `buffer`. This submits what has been recorded and waits for it.
    ///
    /// # Errors
    /// Outside a stage, if `buffer` is shorter than `len`, or if the device is lost.
    pub fn download<T: ShaderType>(&mut self, buffer: &Buffer<T>, len: usize) -> Result<Vec<T>> {
        ensure!(len <= buffer.len(), "`{}` does not have {len} elements", buffer.raw().name);
        if len == 0 {
            return Ok(Vec::new());
        }
        let copy = self.copy_to_host(buffer, len)?;
        self.drain_queue()?;
        Ok(copy.values())
    }

    pub(super) fn copy_to_host<T: ShaderType>(&mut self, buffer: &Buffer<T>, len: usize) -> Result<HostCopy> {
        let region = vk::BufferCopy::default().size((len * size_of::<T>()) as u64);
        let source =
            (ResourceRef::Buffer(buffer.raw().clone()), Use::new(Stages::COPY, Access::TRANSFER_READ));
        // SAFETY: the region lies inside both buffers.
        self.read_back(source, region.size as usize, |device, cb, to| unsafe {
            device.raw.cmd_copy_buffer(cb, buffer.raw().handle.raw, to, &[region]);
        })
    }

    /// The rows of `image`, from the top. This submits what has been recorded and waits for it.
    ///
    /// # Errors
    /// Outside a stage, or if the device is lost or out of memory.
    pub fn download_image<T: Pod>(&mut self, image: &Image) -> Result<Vec<T>> {
        let copy = self.copy_image_to_host(image)?;
        self.drain_queue()?;
        Ok(copy.values())
    }

    pub(super) fn copy_image_to_host(&mut self, image: &Image) -> Result<HostCopy> {
        let (region, size) = whole_level(image, 0);
        let layout = vk::ImageLayout::TRANSFER_SRC_OPTIMAL;
        let usage = Use { stages: Stages::COPY, access: Access::TRANSFER_READ, layout };
        // SAFETY: the destination has exactly the level's size, and the image is in `layout`.
        self.read_back((ResourceRef::Image(image.raw().clone()), usage), size, |device, cb, to| unsafe {
            device.raw.cmd_copy_image_to_buffer(cb, image.raw().handle.raw, layout, to, &[region]);
        })
    }

    fn read_back(
        &mut self,
        source: (ResourceRef, Use),
        size: usize,
        copy: impl FnOnce(&Device, vk::CommandBuffer, vk::Buffer),
    ) -> Result<HostCopy> {
        let usage = vk::BufferUsageFlags::TRANSFER_DST;
        let host =
            Arc::new(RawBuffer::new(self.gpu, "download", size as u64, usage, MemoryLocation::GpuToCpu)?);
        self.slot.retained.push(host.clone());
        self.gpu.device.transferred_bytes.fetch_add(size as u64, Relaxed);
        self.pass("download", None, vec![source], |device, cb| {
            copy(device, cb, host.handle.raw);
            let barrier = [vk::MemoryBarrier2::default()
                .src_stage_mask(Stages::COPY)
                .src_access_mask(Access::TRANSFER_WRITE)
                .dst_stage_mask(Stages::HOST)
                .dst_access_mask(Access::HOST_READ)];
            // SAFETY: `cb` is recording, outside any render pass.
            unsafe {
                device.raw.cmd_pipeline_barrier2(cb, &vk::DependencyInfo::default().memory_barriers(&barrier))
            };
        })?;
        Ok(HostCopy { buffer: host, size })
    }
}

/// The copy of one whole level, and its size in bytes.
fn whole_level(image: &Image, level: u32) -> (vk::BufferImageCopy, usize) {
    let size = (image.size() >> level).max(UVec2::ONE);
    let layers = vk::ImageSubresourceLayers::default()
        .aspect_mask(image.raw().range.aspect_mask)
        .mip_level(level)
        .layer_count(1);
    let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(vk::Extent3D {
        width: size.x,
        height: size.y,
        depth: 1,
    });
    (region, size.x as usize * size.y as usize * image.raw().format.bytes())
}
