//! A technique whose amount of work is known exactly, added to the command line from outside the crate.
//!
//! ```sh
//! cargo run --release --example workload -- bench examples/workload.toml --sweep workload.rows=100,105
//! ```

use std::process::ExitCode;

use anyhow::Result;
use hachure::gpu::{Buffer, Frame, Program, Queue};
use hachure::render::Catalog;
use hachure::technique::{Canvas, Moment, Setup, Technique};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const ROW: u32 = 2048;

const SHADER: &str = "#version 460
layout(local_size_x = 64) in;
writeonly buffer Hashes { uint hashes[]; };
void main() {
    uint at = gl_GlobalInvocationID.y * ROW + gl_GlobalInvocationID.x, hash = at;
    for (int turn = 0; turn < 400; turn++) hash = (hash ^ hash >> 15) * 747796405u + 1u;
    hashes[at] = hash;
}";

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Params {
    /// How many rows of numbers to hash in each frame.
    #[schemars(range(min = 1, max = 10_000), extend("fixed" = true))]
    rows: u32,
}

impl Default for Params {
    fn default() -> Self {
        Self { rows: 100 }
    }
}

struct Workload {
    hashes: Buffer<u32>,
}

impl Technique for Workload {
    const NAME: &'static str = "workload";
    const ABOUT: &'static str = "Hashes numbers and draws nothing";
    const SHADERS: &'static [(&'static str, &'static str)] = &[("workload/hash.comp", SHADER)];

    type Params = Params;

    fn new(frame: &mut Frame<'_>, _: &mut Setup<'_>, params: &Params) -> Result<Self> {
        Ok(Self { hashes: Buffer::new(frame.gpu(), "hashes", (ROW * params.rows) as usize)? })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Params, _: &Moment) -> Result<()> {
        let program = Program::new(["workload/hash.comp"]).define("ROW", ROW);
        frame.stage("workload.hash", Queue::Compute, |frame| {
            frame.compute("hash", &program).write("hashes", &self.hashes).dispatch_over([ROW, params.rows])
        })
    }

    fn draw(&mut self, _: &mut Frame<'_>, _: &Params, _: &Canvas) -> Result<()> {
        Ok(())
    }
}

fn main() -> ExitCode {
    hachure::cli::run(&Catalog::default().with::<Workload>(), std::env::args_os())
}
