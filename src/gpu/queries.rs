//! Query pools that grow with the number of passes in a frame.

use std::sync::Arc;

use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};

use super::device::{Device, Owned};
use super::error::{Checked, Error};
use super::timing::Counts;

const POOL_SIZE: usize = 64;

/// What a pass does, which decides the statistics that may be active during it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    Compute,
    Vertices,
    Meshes,
}

impl Work {
    pub const ALL: [Self; 3] = [Self::Compute, Self::Vertices, Self::Meshes];

    pub fn statistics(self) -> Statistic {
        match self {
            Self::Compute => Statistic::COMPUTE_SHADER_INVOCATIONS,
            Self::Meshes => Statistic::FRAGMENT_SHADER_INVOCATIONS,
            Self::Vertices => {
                Statistic::INPUT_ASSEMBLY_PRIMITIVES
                    | Statistic::VERTEX_SHADER_INVOCATIONS
                    | Statistic::GEOMETRY_SHADER_INVOCATIONS
                    | Statistic::CLIPPING_INVOCATIONS
                    | Statistic::FRAGMENT_SHADER_INVOCATIONS
            }
        }
    }

    /// Names the values of one query, which come in the order of their flags' bits.
    pub fn counts(self, values: Values) -> Counts {
        let none = Counts::default();
        match self {
            Self::Compute => Counts { compute_invocations: values[0], ..none },
            Self::Meshes => Counts { fragment_invocations: values[0], partial: true, ..none },
            Self::Vertices => {
                let [
                    input_primitives,
                    vertex_invocations,
                    geometry_invocations,
                    primitives,
                    fragment_invocations,
                ] = values;
                Counts {
                    input_primitives,
                    vertex_invocations,
                    geometry_invocations,
                    primitives,
                    fragment_invocations,
                    ..none
                }
            }
        }
    }
}

/// The result of one query, of which a timestamp uses the first value.
pub(super) type Values = [u64; 5];

/// Timestamp queries if `statistics` is empty, else pipeline statistics.
#[derive(Default)]
pub(super) struct Queries {
    statistics: Statistic,
    pools: Vec<Owned<vk::QueryPool>>,
    used: usize,
}

impl Queries {
    pub fn new(statistics: Statistic) -> Self {
        Self { statistics, ..Self::default() }
    }

    /// Makes sure that the next `count` calls of `take` have a query each.
    pub fn reserve(&mut self, device: &Arc<Device>, count: usize) -> Result<(), Error> {
        if self.used + count > self.pools.len() * POOL_SIZE {
            let kind = if self.statistics.is_empty() {
                vk::QueryType::TIMESTAMP
            } else {
                vk::QueryType::PIPELINE_STATISTICS
            };
            let info = vk::QueryPoolCreateInfo::default()
                .query_type(kind)
                .query_count(POOL_SIZE as u32)
                .pipeline_statistics(self.statistics);
            // SAFETY: callers ask for statistics only where they are enabled, and a new pool is idle.
            unsafe {
                let pool = Owned::new(device, device.raw.create_query_pool(&info, None))?;
                device.raw.reset_query_pool(pool.raw, 0, POOL_SIZE as u32);
                self.pools.push(pool);
            }
        }
        Ok(())
    }

    pub fn take(&mut self) -> (vk::QueryPool, u32) {
        self.used += 1;
        (self.pools[(self.used - 1) / POOL_SIZE].raw, ((self.used - 1) % POOL_SIZE) as u32)
    }

    /// Writes to the next query the time at which all earlier commands have finished.
    ///
    /// # Safety
    /// `cb` is recording on a queue with timestamps, and a query is reserved.
    pub unsafe fn write_timestamp(&mut self, device: &Device, cb: vk::CommandBuffer) {
        let (pool, query) = self.take();
        // SAFETY: passed on to the caller. Queries are reset when they are made and when they are read.
        unsafe { device.raw.cmd_write_timestamp2(cb, vk::PipelineStageFlags2::ALL_COMMANDS, pool, query) };
    }

    /// The results in the order taken, once their submissions have finished. The queries are then free again.
    pub fn drain(&mut self, device: &Device) -> Result<std::vec::IntoIter<Values>, Error> {
        let mut results = vec![Values::default(); std::mem::take(&mut self.used)];
        for (pool, results) in self.pools.iter().zip(results.chunks_mut(POOL_SIZE)) {
            let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
            // SAFETY: every query taken was written by a submission that has finished.
            unsafe {
                device.raw.get_query_pool_results(pool.raw, 0, results, flags).checked()?;
                device.raw.reset_query_pool(pool.raw, 0, results.len() as u32);
            }
        }
        Ok(results.into_iter())
    }
}
