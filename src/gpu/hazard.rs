//! Hazard tracking: derives barriers, and waits between queues, from the order in which a resource is used.

use ash::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stages};

use super::frame::Queue;

/// How one pass touches one resource. Buffers use the layout `UNDEFINED` throughout.
#[derive(Clone, Copy, Debug)]
pub(super) struct Use {
    pub stages: Stages,
    pub access: Access,
    pub layout: Layout,
}

impl Use {
    pub fn new(stages: Stages, access: Access) -> Self {
        Self { stages, access, layout: Layout::UNDEFINED }
    }

    /// Whether a barrier must stand between two uses of one resource.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.layout != other.layout || !(self.written() | other.written()).is_empty()
    }

    fn written(&self) -> Access {
        self.access
            & (Access::SHADER_STORAGE_WRITE
                | Access::TRANSFER_WRITE
                | Access::COLOR_ATTACHMENT_WRITE
                | Access::DEPTH_STENCIL_ATTACHMENT_WRITE)
    }
}

/// What must come before a use.
#[derive(Debug, Default)]
pub(super) struct Hazard {
    /// The value to wait for on the other queue's timeline; 0 for none.
    pub wait: u64,
    /// A barrier on this queue, from one use to another.
    pub barrier: Option<(Use, Use)>,
}

/// Accesses to a resource on one queue, up to the submission that signals `value`.
#[derive(Clone, Copy, Default)]
struct QueueAccess {
    value: u64,
    stages: Stages,
    access: Access,
}

/// A resource's last write and the reads since, by queue.
#[derive(Default)]
pub(super) struct History {
    layout: Layout,
    writes: [QueueAccess; 2],
    reads: [QueueAccess; 2],
}

impl History {
    /// The latest submission of `queue` that a write on the other queue would wait for; 0 for none.
    pub fn last_use(&self, queue: Queue) -> u64 {
        self.writes[queue as usize].value.max(self.reads[queue as usize].value)
    }

    /// Notes `next` in the submission of `queue` that will signal `value`.
    pub fn advance(&mut self, queue: Queue, value: u64, next: Use) -> Hazard {
        let (here, there) = (queue as usize, queue.other() as usize);
        let (write, read) = (self.writes[here], self.reads[here]);
        let transition = next.layout != self.layout;
        let mut from = Use { stages: write.stages, access: write.access, layout: self.layout };

        if next.written().is_empty() && !transition {
            // A barrier covers every pair of its stages and accesses, so each new one takes in the earlier ones.
            let to = Use { stages: read.stages | next.stages, access: read.access | next.access, ..next };
            let visible = to.stages == read.stages && to.access == read.access;
            self.reads[here] = QueueAccess { value, stages: to.stages, access: to.access };
            let barrier = (write.value > 0 && !visible).then_some((from, to));
            return Hazard { wait: self.writes[there].value, barrier };
        }

        let wait = self.last_use(queue.other());
        from.stages |= read.stages;
        if transition && wait > 0 {
            // Chains the change of layout to the semaphore wait.
            from.stages = Stages::ALL_COMMANDS;
        }
        *self = Self { layout: next.layout, ..Self::default() };
        self.writes[here] = QueueAccess { value, stages: next.stages, access: next.written() };
        if next.written().is_empty() {
            self.reads[here] = QueueAccess { value, stages: next.stages, access: next.access };
        }
        Hazard { wait, barrier: (transition || !from.stages.is_empty()).then_some((from, next)) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const USES: [(Stages, Access); 5] = [
        (Stages::COMPUTE_SHADER, Access::SHADER_STORAGE_WRITE),
        (Stages::COPY, Access::TRANSFER_WRITE),
        (Stages::COMPUTE_SHADER, Access::SHADER_STORAGE_READ),
        (Stages::COPY, Access::TRANSFER_READ),
        (Stages::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ),
    ];

    #[test]
    fn a_repeated_read_needs_no_second_barrier() {
        let mut history = History::default();
        let mut step =
            |index: usize| history.advance(Queue::Graphics, 1, Use::new(USES[index].0, USES[index].1));
        assert!(step(0).barrier.is_none());
        assert!(step(2).barrier.is_some());
        assert!(step(2).barrier.is_none());
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        /// The oracle replays the whole list: each use must be ordered after every conflicting use since the last
        /// write.
        #[test]
        fn every_conflict_is_ordered(steps in prop::collection::vec((any::<bool>(), 0..USES.len()), 1..12)) {
            let mut history = History::default();
            let mut done: Vec<(Queue, Use, Hazard)> = Vec::new();
            for (index, &(compute, kind)) in steps.iter().enumerate() {
                let queue = if compute { Queue::Compute } else { Queue::Graphics };
                let next = Use::new(USES[kind].0, USES[kind].1);
                done.push((queue, next, history.advance(queue, index as u64 + 1, next)));
                for earlier in (0..index).rev() {
                    let (earlier_queue, before, _) = &done[earlier];
                    if before.written().is_empty() && next.written().is_empty() {
                        continue;
                    }
                    let ordered = done[earlier + 1..].iter().filter(|step| step.0 == queue).any(|(_, _, hazard)| {
                        if *earlier_queue != queue {
                            return hazard.wait > earlier as u64;
                        }
                        hazard.barrier.is_some_and(|(from, to)| {
                            from.stages.contains(before.stages) && from.access.contains(before.written())
                                && to.stages.contains(next.stages) && to.access.contains(next.access)
                        })
                    });
                    prop_assert!(ordered, "step {index} is not ordered after step {earlier}");
                    if !before.written().is_empty() {
                        break;
                    }
                }
            }
        }
    }
}
