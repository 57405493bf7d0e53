//! Prints the milliseconds that tracing a grid's contours takes, without reading or writing a file. `benches/peers.py`
//! runs it.
//!
//! ```sh
//! cargo run --release --example time_contours -- dem.tif 20
//! ```

use std::time::Instant;

use anyhow::{Result, bail};
use hachure::gpu::{Gpu, Options};
use hachure::render::{Catalog, Renderer};
use hachure::scene::Library;

fn main() -> Result<()> {
    let [file, interval] = &Vec::from_iter(std::env::args().skip(1))[..] else {
        bail!("usage: time_contours FILE INTERVAL");
    };
    let mut scene = Catalog::default().open(file, &["stepped".to_owned()])?;
    scene.set("stepped.interval", interval)?;
    let mut renderer = Renderer::new(&Gpu::open(&Options::default())?, &scene, &Library::default())?;
    // The first time also compiles shaders and uploads the grid.
    renderer.product("stepped.contours", 0.0)?;
    let start = Instant::now();
    renderer.product("stepped.contours", 0.0)?;
    println!("{}", 1000.0 * start.elapsed().as_secs_f64());
    Ok(())
}
