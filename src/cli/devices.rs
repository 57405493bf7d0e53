//! `hachure devices`.

use anyhow::Result;

use super::print;
use crate::gpu;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let devices = gpu::devices()?;
        if self.json {
            return print(serde_json::to_string_pretty(&devices)?);
        }
        for device in devices {
            print(format!("{}: {device}{}", device.index, if device.default { " [default]" } else { "" }))?;
            let features: Vec<_> = device.features.iter().map(ToString::to_string).collect();
            print(format!(
                "   Vulkan {}, {} MiB, images up to {}",
                device.vulkan,
                device.memory_bytes >> 20,
                device.limits.image_side
            ))?;
            match device.unusable {
                Some(reason) => print(format!("   cannot be used: it {reason}"))?,
                None => {
                    print(format!("   computes on {}\n   has {}", device.compute_queue, features.join(", ")))?
                }
            }
        }
        Ok(())
    }
}
