//! Section 4.1.4, as published: seeds on the shoreline flood along their level sets and pass to the inner ones, one
//! texel per iteration, until nothing changes. With a [`Frontier`], an iteration runs only beside the last one's changes.

use anyhow::Result;
use glam::UVec2;

use crate::gpu::{
    Buffer, ComputePass, DispatchIndirect, Format, Frame, Gpu, Image, Pass, Prediction, Program,
};

/// The iterations between two read-backs, in a frame that may wait for them.
const BATCH: u32 = 32;
/// The size of the shader's groups.
const GROUP: UVec2 = UVec2::new(16, 8);

crate::shader_struct! {
    struct Iteration { number: u32 }
}

/// The tiles in which an iteration can change anything. `glsl/water/flood.comp` describes its buffers.
struct Frontier {
    tiles: Buffer<u32>,
    listed_by: Buffer<u32>,
    dispatches: Buffer<DispatchIndirect>,
    /// The groups along a tile. It keeps the tiles within what any device can dispatch.
    span: u32,
}

impl Frontier {
    fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        let span = size.max_element().div_ceil(2048);
        let count = ((size - 1) / (GROUP * span) + 1).element_product() as usize;
        Ok(Self {
            tiles: Buffer::new(gpu, "the flood's frontier", 2 * count)?,
            listed_by: Buffer::new(gpu, "the frontier's history", count)?,
            dispatches: Buffer::new(gpu, "the frontier's dispatches", 3)?,
            span,
        })
    }

    /// Lists every tile for the first iteration.
    fn reset(&self, frame: &mut Frame<'_>) -> Result<()> {
        let count = self.listed_by.len() as u32;
        frame.zero(&self.listed_by)?;
        frame.upload(&self.tiles, &Vec::from_iter(0..count))?;
        frame.upload(
            &self.dispatches,
            &[count, 0, 0].map(|x| DispatchIndirect { x, y: self.span, z: self.span }),
        )
    }

    fn dispatch(&self, pass: Pass<'_, '_, ComputePass>, number: u32) -> Result<()> {
        pass.write("frontier", &self.tiles)
            .write("listed_by", &self.listed_by)
            .write("dispatches", &self.dispatches)
            .dispatch_indirect(&self.dispatches, (number as usize - 1) % 3)
    }
}

pub(super) struct Flood {
    frontier: Option<Frontier>,
    neighbours: Image,
    earlier: Image,
    changed: Buffer<u32>,
    /// One for each iteration that a live frame records, and one more. `None` until the host knows how many that is.
    dispatches: Option<Buffer<DispatchIndirect>>,
    convergence_prediction: Prediction,
    /// The most iterations that have been needed.
    max_iterations: usize,
}

impl Flood {
    pub fn new(gpu: &Gpu, size: UVec2, has_frontier: bool) -> Result<Self> {
        Ok(Self {
            frontier: has_frontier.then(|| Frontier::new(gpu, size)).transpose()?,
            neighbours: Image::new(gpu, "neighbours in level sets", size, Format::Uint)?,
            earlier: Image::new(gpu, "the flood", size, Format::Uint2)?,
            changed: Buffer::new(gpu, "the flood's last change", 1)?,
            dispatches: None,
            convergence_prediction: Prediction::default(),
            max_iterations: 0,
        })
    }

    /// Whether a read-back has shown that an earlier frame stopped before it converged, so that it must run again.
    pub fn take_unconverged(&mut self) -> bool {
        let stopped_early = self.convergence_prediction.take_failure();
        if stopped_early {
            self.dispatches = None;
        }
        stopped_early
    }

    /// A `live` frame waits for no read-back. It records as many iterations as were needed before, and the device
    /// skips those after the flood has stopped.
    pub fn run(
        &mut self,
        frame: &mut Frame<'_>,
        level_sets: &Image,
        aligned: &Image,
        live: bool,
    ) -> Result<()> {
        frame.zero(&self.changed)?;
        frame
            .compute("seed", &Program::new(["water/flood_seed.comp"]))
            .read("level_sets", level_sets)
            .write("neighbours", &self.neighbours)
            .overwrite("aligned", aligned)
            .dispatch_over(aligned.size())?;
        let dispatches = self.dispatches.as_ref().filter(|_| live);
        let program = Program::new(["water/flood.comp"])
            .define("GROUP_WIDTH", GROUP.x)
            .define("GROUP_HEIGHT", GROUP.y)
            .define("FRONTIER_SPAN", self.frontier.as_ref().map_or(0, |frontier| frontier.span))
            .flag("INDIRECT", dispatches.is_some() && self.frontier.is_none());
        self.frontier.iter().try_for_each(|frontier| frontier.reset(frame))?;
        let iterate = |frame: &mut Frame<'_>, number: u32| {
            let pass = self.bind(frame.compute("flood", &program), level_sets, aligned, number);
            match (&self.frontier, dispatches) {
                (Some(frontier), _) => frontier.dispatch(pass, number),
                (None, Some(all)) => {
                    pass.write("dispatches", all).dispatch_indirect(all, number as usize - 1)
                }
                (None, None) => pass.dispatch_over(aligned.size()),
            }
        };
        if let Some(dispatches) = dispatches {
            let [x, y] = [0, 1].map(|axis| aligned.size()[axis].div_ceil(GROUP[axis]));
            let groups = |index| DispatchIndirect { x: if index == 0 { x } else { 0 }, y, z: 1 };
            frame.upload(dispatches, &Vec::from_iter((0..dispatches.len()).map(groups)))?;
            let iterations = dispatches.len() as u32 - 1;
            (1..=iterations).try_for_each(|number| iterate(frame, number))?;
            return frame
                .verify_later(&self.convergence_prediction, &self.changed, move |last| last[0] < iterations);
        }
        let mut number = 0;
        let needed = loop {
            number += 1;
            iterate(frame, number)?;
            if number % BATCH == 0
                && let [last] = frame.download(&self.changed, 1)?[..]
                && last < number
            {
                break last as usize + 1;
            }
        };
        // Still water always needs the same count. Water that moves gets a margin.
        let is_still = self.max_iterations == 0 || self.max_iterations == needed && self.dispatches.is_some();
        self.max_iterations = self.max_iterations.max(needed);
        // An idle iteration of the frontier costs next to nothing.
        let iterations = if is_still && self.frontier.is_none() {
            needed
        } else {
            self.max_iterations + self.max_iterations / 4
        };
        self.dispatches = Some(Buffer::new(frame.gpu(), "the flood's dispatches", iterations + 1)?);
        Ok(())
    }

    /// The two images are ping-pong buffers. An iteration that changes nothing leaves them equal.
    fn bind<'p, 'f>(
        &self,
        pass: Pass<'p, 'f, ComputePass>,
        level_sets: &Image,
        aligned: &Image,
        number: u32,
    ) -> Pass<'p, 'f, ComputePass> {
        let (from, to) = if number % 2 == 1 { (aligned, &self.earlier) } else { (&self.earlier, aligned) };
        pass.read("level_sets", level_sets)
            .read("neighbours", &self.neighbours)
            .read("earlier", from)
            .write("aligned", to)
            .write("changed", &self.changed)
            .push(Iteration { number })
    }
}
