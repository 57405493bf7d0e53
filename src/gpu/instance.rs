//! The Vulkan instance and the validation layer.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};
use ash::{ext, khr, vk};

use super::error::{Checked, Error};
use super::{Options, RenderDoc, printing, renderdoc};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
/// Older layers clear a command buffer's labels without a lock, and so crash when threads share a device:
/// <https://github.com/KhronosGroup/Vulkan-ValidationLayers/issues/5172>.
const FIRST_LAYER_SAFE_WITH_LABELS: u32 = vk::make_api_version(0, 1, 3, 243);

/// The validation layer's messages. It outlives the device, so that leaks found at the end count too.
///
/// ```
/// use hachure::gpu::{Gpu, Options, ValidationLog};
///
/// let (log, mut options) = (ValidationLog::default(), Options::default());
/// options.validation = Some(log.clone());
/// drop(Gpu::open(&options)?);
/// log.check()?;
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ValidationLog(Arc<Mutex<Messages>>);

#[derive(Debug, Default)]
struct Messages {
    faults: Vec<String>,
    /// The lines of `debugPrintfEXT`.
    printed: Vec<String>,
}

impl ValidationLog {
    /// Fails if the layer has sent any message.
    ///
    /// # Errors
    /// The error quotes the first ten messages.
    pub fn check(&self) -> Result<()> {
        const SHOWN: usize = 10;
        let messages = &self.0.lock().unwrap().faults;
        if !messages.is_empty() {
            let first = messages[..messages.len().min(SHOWN)].join("\n");
            bail!("the validation layer sent {} message(s):\n{first}", messages.len());
        }
        Ok(())
    }

    /// Forgets the messages so far.
    pub(crate) fn clear(&self) {
        self.0.lock().unwrap().faults.clear();
    }

    /// What shaders have printed since this was last called.
    pub(crate) fn take_printed(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap().printed)
    }
}

pub(crate) fn has_validation_layer() -> Result<bool> {
    // SAFETY: this query needs no instance.
    let layers = unsafe { super::loader::load()?.enumerate_instance_layer_properties() }.checked()?;
    Ok(layers.iter().any(|layer| layer.layer_name_as_c_str() == Ok(VALIDATION_LAYER)))
}

pub(super) struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    /// Whether objects can be named.
    pub names: bool,
    /// Whether commands can be labelled.
    pub labels: bool,
    /// Whether it has the extensions for presenting to a window.
    pub presents: bool,
    pub is_under_renderdoc: bool,
    messenger: Option<(vk::DebugUtilsMessengerEXT, ValidationLog)>,
}

impl Instance {
    pub fn new(options: &Options) -> Result<Self> {
        let validation = options.validation.clone();
        let entry = super::loader::load()?;
        // SAFETY: these queries need no instance.
        let (offered, layers) = unsafe {
            (entry.enumerate_instance_extension_properties(None), entry.enumerate_instance_layer_properties())
        };
        let offered = offered.checked()?;
        let has =
            |name: &CStr| offered.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
        let names = has(ext::debug_utils::NAME);
        // MoltenVK is listed only to programs that ask for portability drivers. RenderDoc refuses that.
        let portability = has(khr::portability_enumeration::NAME) && !options.renderdoc;
        let validating = validation.is_some();
        let mut labels = names;
        if validating {
            let layers = layers.checked()?;
            let Some(layer) = layers.iter().find(|layer| layer.layer_name_as_c_str() == Ok(VALIDATION_LAYER))
            else {
                bail!(
                    "validation needs Khronos's layer: install `vulkan-validationlayers` or the Vulkan SDK"
                );
            };
            labels &= layer.spec_version >= FIRST_LAYER_SAFE_WITH_LABELS;
        }
        if let Some(name) = options.surface_extensions.iter().find(|name| !has(name)) {
            bail!("no Vulkan driver can draw to this display: {} is missing", name.to_string_lossy());
        }
        let extensions: Vec<_> = [
            (ext::debug_utils::NAME, names || validating),
            (khr::portability_enumeration::NAME, portability),
            (ext::validation_features::NAME, validating),
        ]
        .iter()
        .filter_map(|(name, wanted)| wanted.then_some(name.as_ptr()))
        .chain(options.surface_extensions.iter().map(|name| name.as_ptr()))
        .collect();

        let application =
            vk::ApplicationInfo::default().application_name(c"hachure").api_version(vk::API_VERSION_1_3);
        // A RenderDoc that has started the program has brought its layer.
        let adds_renderdoc = options.renderdoc && !RenderDoc::is_loaded();
        let layers = [(VALIDATION_LAYER, validating), (renderdoc::LAYER, adds_renderdoc)];
        let layers =
            Vec::from_iter(layers.iter().filter_map(|(name, wanted)| wanted.then_some(name.as_ptr())));
        let checks = match options.printed_sample {
            Some(_) => [vk::ValidationFeatureEnableEXT::DEBUG_PRINTF],
            None => [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION],
        };
        let mut features = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        let mut info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&extensions);
        if portability {
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }
        if validating {
            info = info.push_next(&mut features);
        }
        // SAFETY: everything that `info` points to outlives the call.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|code| match code {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => Error::NoDriver("no Vulkan driver was found".to_owned()),
            vk::Result::ERROR_LAYER_NOT_PRESENT if adds_renderdoc => {
                Error::Unsupported(renderdoc::MISSING.to_owned())
            }
            code => code.into(),
        })?;

        let mut instance = Self {
            entry,
            raw,
            names,
            labels,
            presents: !options.surface_extensions.is_empty(),
            is_under_renderdoc: RenderDoc::is_loaded(),
            messenger: None,
        };
        if let Some(log) = validation {
            instance.create_messenger(log)?;
        }
        Ok(instance)
    }

    fn create_messenger(&mut self, log: ValidationLog) -> Result<(), Error> {
        use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
        // General messages come from the loader and are about the machine, not about this program.
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::INFO | Severity::WARNING | Severity::ERROR)
            .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
            .pfn_user_callback(Some(log_message))
            .user_data(Arc::as_ptr(&log.0).cast_mut().cast());
        let debug = ext::debug_utils::Instance::new(&self.entry, &self.raw);
        // SAFETY: the log is stored beside the messenger, so the callback's pointer stays valid.
        let messenger = unsafe { debug.create_debug_utils_messenger(&info, None) }.checked()?;
        self.messenger = Some((messenger, log));
        Ok(())
    }
}

unsafe extern "system" fn log_message(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and `log` is the pointer that `create_messenger` registered.
    let (message, id, log) = unsafe {
        ((*data).message_as_c_str(), (*data).message_id_name_as_c_str(), &*log.cast::<Mutex<Messages>>())
    };
    let [message, id] = [message, id].map(|text| text.unwrap_or_default().to_string_lossy());
    let Ok(mut messages) = log.lock() else { return vk::FALSE };
    if severity == vk::DebugUtilsMessageSeverityFlagsEXT::INFO {
        messages.printed.extend(id.contains("DEBUG-PRINTF").then(|| printing::line(&message).to_owned()));
    // With checks inside shaders, the layer reports which features it turns on for itself.
    } else if !message.contains("validation is adjusting settings") {
        messages.faults.push(message.into_owned());
    }
    vk::FALSE
}

impl Drop for Instance {
    fn drop(&mut self) {
        if let Some((_, log)) = self.messenger.as_ref().filter(|_| !self.presents) {
            // Without a window this program makes no descriptor sets. Any that are left belong to a layer above
            // validation, such as one that emulates push descriptors.
            let is_foreign = |message: &String| {
                message.contains("vkDestroyDevice")
                    && ["VkDescriptorPool 0x", "VkDescriptorSet 0x"].iter().any(|kind| message.contains(kind))
            };
            log.0
                .lock()
                .iter_mut()
                .for_each(|messages| messages.faults.retain(|message| !is_foreign(message)));
        }
        // SAFETY: the device that owned this instance is already destroyed.
        unsafe {
            if let Some((messenger, _)) = &self.messenger {
                ext::debug_utils::Instance::new(&self.entry, &self.raw)
                    .destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
