//! Physical devices: asking the driver about them, and choosing one.

use std::ffi::CStr;

use anyhow::{Result, bail};
use ash::{ext, khr, vk};

use super::device_info::{ComputeQueue, DeviceInfo, Feature, Limits};
use super::error::{Checked, Error};
use super::instance::Instance;
use super::sensors::Identity;

/// One hardware queue.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct QueuePlace {
    pub family: u32,
    pub index: u32,
    pub timestamp_bits: u32,
}

pub(super) struct Adapter {
    pub raw: vk::PhysicalDevice,
    pub info: DeviceInfo,
    pub identity: Identity,
    pub limits: vk::PhysicalDeviceLimits,
    pub features: vk::PhysicalDeviceFeatures,
    pub portability_subset: bool,
    pub filters_floats: bool,
    /// Whether a timestamp is taken after the dispatches that follow it, unless a barrier stands between. Mesa 22's
    /// lavapipe does that.
    pub defers_timestamps: bool,
    /// Graphics, then compute.
    pub queues: [QueuePlace; 2],
    /// The number of queues in the graphics family.
    pub graphics_queues: u32,
    /// Whether it has `VK_KHR_pipeline_executable_properties`.
    pub has_shader_statistics: bool,
    /// The extensions to enable for the parts of Vulkan 1.3 that are in use.
    pub promoted_extensions: &'static [&'static CStr],
}

const PROMOTED: &[&CStr] =
    &[khr::dynamic_rendering::NAME, khr::synchronization2::NAME, khr::maintenance4::NAME];

#[cfg(test)]
impl Adapter {
    pub fn simulating(mut self, options: &super::Options) -> Self {
        if options.ignores_timestamps {
            self.queues.iter_mut().for_each(|queue| queue.timestamp_bits = 0);
            self.info
                .features
                .retain(|feature| ![Feature::Timestamps, Feature::CalibratedTimestamps].contains(feature));
        }
        let limit = &mut self.info.limits.allocation_bytes;
        *limit = options.allocation_bytes.unwrap_or(*limit);
        self
    }
}

/// Every Vulkan device of this machine, usable or not.
///
/// # Errors
/// [`NoDriver`](Error::NoDriver) if there is no Vulkan loader, or no driver finds a device.
pub fn devices() -> Result<Vec<DeviceInfo>> {
    Ok(enumerate_adapters(&Instance::new(&super::Options::default())?)?
        .into_iter()
        .map(|adapter| adapter.info)
        .collect())
}

pub(super) fn choose(instance: &Instance, wanted: Option<&str>) -> Result<Adapter> {
    let mut adapters = enumerate_adapters(instance)?;
    let infos: Vec<_> = adapters.iter().map(|adapter| adapter.info.clone()).collect();
    Ok(adapters.swap_remove(pick(&infos, wanted)?))
}

const KINDS: [(vk::PhysicalDeviceType, &str); 5] = [
    (vk::PhysicalDeviceType::DISCRETE_GPU, "discrete"),
    (vk::PhysicalDeviceType::INTEGRATED_GPU, "integrated"),
    (vk::PhysicalDeviceType::VIRTUAL_GPU, "virtual"),
    (vk::PhysicalDeviceType::OTHER, "other"),
    (vk::PhysicalDeviceType::CPU, "software"),
];

/// The best usable device among those that `wanted` matches: by kind, then by memory.
fn pick(devices: &[DeviceInfo], wanted: Option<&str>) -> Result<usize> {
    let by_index = wanted.and_then(|wanted| wanted.parse::<usize>().ok()).filter(|&index| index < 100);
    let matching: Vec<_> = devices
        .iter()
        .filter(|device| match (by_index, wanted) {
            (Some(index), _) => device.index == index,
            (None, Some(name)) => device.name.to_lowercase().contains(&name.to_lowercase()),
            (None, None) => true,
        })
        .collect();
    let rank = |device: &&&DeviceInfo| {
        (KINDS.iter().position(|kind| kind.1 == device.kind), std::cmp::Reverse(device.memory_bytes))
    };
    if let Some(best) = matching.iter().filter(|device| device.unusable.is_none()).min_by_key(rank) {
        return Ok(best.index);
    }
    if let (Some(wanted), true) = (wanted, matching.is_empty()) {
        let known: Vec<_> =
            devices.iter().map(|device| format!("{}: {}", device.index, device.name)).collect();
        bail!("no device matches `{wanted}`; this machine has {}", known.join("; "));
    }
    let reasons =
        matching.iter().filter_map(|device| Some(format!("{} {}", device.name, device.unusable.as_ref()?)));
    Err(Error::NoDriver(reasons.collect::<Vec<_>>().join("; ")).into())
}

fn enumerate_adapters(instance: &Instance) -> Result<Vec<Adapter>> {
    // SAFETY: the instance is alive.
    let found = match unsafe { instance.raw.enumerate_physical_devices() } {
        Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Vec::new(),
        found => found.checked()?,
    };
    if found.is_empty() {
        bail!(Error::NoDriver("no Vulkan driver found a device".to_owned()));
    }
    let mut adapters: Vec<_> = found
        .into_iter()
        .enumerate()
        .map(|(index, raw)| describe(instance, index, raw))
        .collect::<Result<_>>()?;
    let infos: Vec<_> = adapters.iter().map(|adapter| adapter.info.clone()).collect();
    if let Ok(best) = pick(&infos, None) {
        adapters[best].info.default = true;
    }
    Ok(adapters)
}

fn plan_queues(families: &[vk::QueueFamilyProperties]) -> Option<([QueuePlace; 2], ComputeQueue)> {
    let both = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
    let find = |flags| families.iter().position(|family| family.queue_flags & both == flags);
    let place = |family: usize, index| QueuePlace {
        family: family as u32,
        index,
        timestamp_bits: families[family].timestamp_valid_bits,
    };
    let graphics = find(both)?;
    let (compute, kind) = match find(vk::QueueFlags::COMPUTE) {
        Some(family) => (place(family, 0), ComputeQueue::OwnFamily),
        None if families[graphics].queue_count > 1 => (place(graphics, 1), ComputeQueue::SecondQueue),
        None => (place(graphics, 0), ComputeQueue::Shared),
    };
    Some(([place(graphics, 0), compute], kind))
}

fn describe(instance: &Instance, index: usize, raw: vk::PhysicalDevice) -> Result<Adapter> {
    let vulkan = &instance.raw;
    // SAFETY: `raw` comes from this instance.
    let (properties, features, memory, families, extensions) = unsafe {
        (
            vulkan.get_physical_device_properties(raw),
            vulkan.get_physical_device_features(raw),
            vulkan.get_physical_device_memory_properties(raw),
            vulkan.get_physical_device_queue_family_properties(raw),
            vulkan.enumerate_device_extension_properties(raw).checked()?,
        )
    };
    let has =
        |name: &CStr| extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
    // RenderDoc reports a driver that cannot replay buffer addresses, such as lavapipe, as Vulkan 1.2. It still passes
    // the functions of 1.3 on if their extensions are enabled.
    let is_lowered = instance.is_under_renderdoc
        && (vk::API_VERSION_1_2..vk::API_VERSION_1_3).contains(&properties.api_version)
        && PROMOTED.iter().all(|name| has(name));
    let recent = properties.api_version >= vk::API_VERSION_1_3 || is_lowered;

    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut features12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut mesh = vk::PhysicalDeviceMeshShaderFeaturesEXT::default();
    let mut executables = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default();
    let (mut ids, mut pci) =
        (vk::PhysicalDeviceIDProperties::default(), vk::PhysicalDevicePCIBusInfoPropertiesEXT::default());
    // These stay as they are on a device that is too old to be asked.
    let mut allocations =
        vk::PhysicalDeviceMaintenance3Properties::default().max_memory_allocation_size(1 << 30);
    let mut buffers = vk::PhysicalDeviceMaintenance4Properties::default().max_buffer_size(1 << 30);
    let mut subgroups = vk::PhysicalDeviceSubgroupProperties::default();
    let has_pci = recent && has(ext::pci_bus_info::NAME);
    if recent {
        let mut described = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut driver)
            .push_next(&mut ids)
            .push_next(&mut subgroups)
            .push_next(&mut allocations)
            .push_next(&mut buffers);
        if has_pci {
            described = described.push_next(&mut pci);
        }
        let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut features12);
        if has(ext::mesh_shader::NAME) {
            chain = chain.push_next(&mut mesh);
        }
        if has(khr::pipeline_executable_properties::NAME) {
            chain = chain.push_next(&mut executables);
        }
        // SAFETY: the device's version and extensions cover every structure in the two chains.
        unsafe {
            vulkan.get_physical_device_features2(raw, &mut chain);
            vulkan.get_physical_device_properties2(raw, &mut described);
        }
    }

    const SUBGROUP_OPERATIONS: vk::SubgroupFeatureFlags = vk::SubgroupFeatureFlags::from_raw(
        vk::SubgroupFeatureFlags::BALLOT.as_raw() | vk::SubgroupFeatureFlags::ARITHMETIC.as_raw(),
    );
    let plan = plan_queues(&families);
    let unusable = [
        (recent, "does not support Vulkan 1.3"),
        (plan.is_some(), "has no queue that both draws and computes"),
        (has(khr::push_descriptor::NAME), "lacks VK_KHR_push_descriptor"),
        (features12.scalar_block_layout == vk::TRUE, "lacks scalar block layout"),
        (
            subgroups.supported_operations.contains(SUBGROUP_OPERATIONS),
            "lacks ballots and arithmetic in subgroups",
        ),
    ]
    .iter()
    .find_map(|&(met, reason)| (!met).then(|| reason.to_owned()));
    let (queues, compute_queue) = plan.unwrap_or((Default::default(), ComputeQueue::Shared));
    let optional = [
        (Feature::GeometryShaders, features.geometry_shader == vk::TRUE),
        (Feature::MeshShaders, mesh.mesh_shader == vk::TRUE && mesh.task_shader == vk::TRUE),
        (Feature::PipelineStatistics, features.pipeline_statistics_query == vk::TRUE),
        (Feature::Timestamps, queues.iter().all(|queue| queue.timestamp_bits > 0)),
        (Feature::CalibratedTimestamps, has(ext::calibrated_timestamps::NAME)),
    ];

    let text = |name: Result<&CStr, _>| name.unwrap_or_default().to_string_lossy().into_owned();
    let (version, limits) = (properties.api_version, properties.limits);
    let heaps = memory
        .memory_heaps_as_slice()
        .iter()
        .filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let allocation_bytes = allocations.max_memory_allocation_size.min(buffers.max_buffer_size);
    let info = DeviceInfo {
        index,
        name: text(properties.device_name_as_c_str()),
        driver: format!("{} {}", text(driver.driver_name_as_c_str()), text(driver.driver_info_as_c_str())),
        software: properties.device_type == vk::PhysicalDeviceType::CPU,
        kind: KINDS
            .iter()
            .find(|kind| kind.0 == properties.device_type)
            .map_or("other", |kind| kind.1)
            .to_owned(),
        vulkan: format!(
            "{}.{}.{}",
            vk::api_version_major(version),
            vk::api_version_minor(version),
            vk::api_version_patch(version)
        ),
        memory_bytes: heaps.map(|heap| heap.size).max().unwrap_or(0),
        compute_queue,
        features: optional.iter().filter_map(|&(feature, offered)| offered.then_some(feature)).collect(),
        limits: Limits {
            image_side: limits
                .max_image_dimension2_d
                .min(limits.max_framebuffer_width)
                .min(limits.max_framebuffer_height),
            storage_bytes: allocation_bytes.min(limits.max_storage_buffer_range.into()),
            geometry_vertices: limits.max_geometry_output_vertices,
            geometry_components: limits.max_geometry_total_output_components,
            subpixel_bits: limits.sub_pixel_precision_bits,
            allocation_bytes,
        },
        unusable,
        default: false,
        ceilings: None,
    };
    // SAFETY: `raw` comes from this instance.
    let floats =
        unsafe { vulkan.get_physical_device_format_properties(raw, vk::Format::R32G32B32A32_SFLOAT) };
    let filters_floats =
        floats.optimal_tiling_features.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR);
    Ok(Adapter {
        raw,
        info,
        identity: Identity {
            vendor: properties.vendor_id,
            uuid: ids.device_uuid,
            pci: has_pci.then_some([pci.pci_domain, pci.pci_bus, pci.pci_device, pci.pci_function]),
        },
        limits,
        features,
        filters_floats,
        defers_timestamps: driver.driver_id == vk::DriverId::MESA_LLVMPIPE,
        portability_subset: has(khr::portability_subset::NAME),
        graphics_queues: families.get(queues[0].family as usize).map_or(0, |family| family.queue_count),
        promoted_extensions: if is_lowered { PROMOTED } else { &[] },
        has_shader_statistics: executables.pipeline_executable_info == vk::TRUE,
        queues,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn family(queue_flags: vk::QueueFlags, queue_count: u32) -> vk::QueueFamilyProperties {
        vk::QueueFamilyProperties { queue_flags, queue_count, ..Default::default() }
    }

    #[test]
    fn compute_prefers_its_own_family_then_a_second_queue() {
        use vk::QueueFlags as Flags;
        let all = Flags::GRAPHICS | Flags::COMPUTE | Flags::TRANSFER;
        let compute = |families: &[_]| {
            plan_queues(families).map(|([_, place], kind)| (place.family, place.index, kind))
        };
        let discrete =
            [family(all, 16), family(Flags::TRANSFER, 2), family(Flags::COMPUTE | Flags::TRANSFER, 8)];
        assert_eq!(compute(&discrete), Some((2, 0, ComputeQueue::OwnFamily)));
        assert_eq!(compute(&discrete[..2]), Some((0, 1, ComputeQueue::SecondQueue)));
        assert_eq!(compute(&[family(all, 1)]), Some((0, 0, ComputeQueue::Shared)));
        assert_eq!(compute(&discrete[1..]), None);
    }

    #[test]
    fn the_best_usable_device_wins_unless_one_is_named() {
        let real = devices().unwrap().remove(0);
        let device = |index, name: &str, kind: &str, unusable: Option<&str>| DeviceInfo {
            index,
            name: name.into(),
            kind: kind.into(),
            unusable: unusable.map(Into::into),
            ..real.clone()
        };
        let all = [
            device(0, "Soft", "software", None),
            device(1, "Old 680", "discrete", Some("does not support Vulkan 1.3")),
            device(2, "Laptop", "integrated", None),
            device(3, "Card 4090", "discrete", None),
        ];
        assert_eq!(pick(&all, None).unwrap(), 3);
        assert_eq!(pick(&all[..3], None).unwrap(), 2);
        assert_eq!(pick(&all, Some("0")).unwrap(), 0);
        assert_eq!(pick(&all, Some("laptop")).unwrap(), 2);
        assert_eq!(pick(&all, Some("4090")).unwrap(), 3);
        assert!(pick(&all, Some("old")).unwrap_err().to_string().contains("does not support Vulkan 1.3"));
        assert!(pick(&all, Some("7")).unwrap_err().to_string().contains("2: Laptop"));
    }
}
