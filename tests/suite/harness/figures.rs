//! What goes into a user's own paper: plots, the figure of variants, and comparisons of pictures.

use hachure::geo::Picture;

use super::{SMALL, column};
use crate::support::{Folder, drawn_flip, gpu};

const FIGURE: &str = "figure stepped --size 96x72 --set terrain.resolution=24 --budget 0";

fn open(folder: &Folder, name: &str) -> Picture {
    image::open(folder.path(name)).unwrap().into_rgba8()
}

/// The pictures in an SVG, in their order.
pub(super) fn embedded_pictures(svg: &str) -> Vec<Picture> {
    use base64::Engine;
    let decode =
        |rest: &str| base64::prelude::BASE64_STANDARD.decode(rest.split('"').next().unwrap()).unwrap();
    let pictures = svg.split("data:image/png;base64,").skip(1);
    pictures.map(|rest| image::load_from_memory(&decode(rest)).unwrap().into_rgba8()).collect()
}

#[test]
fn a_sweep_writes_each_plot_as_svg_and_pdf() {
    let folder = Folder::new();
    let sweeps = "--sweep stepped.steps=2..8:x2 --sweep queue=all";
    folder.run(&format!("{SMALL} --budget 0 {sweeps} --plots plots --json r.json")).succeeds();
    assert_eq!(column(&folder.json("r.json"), "/params/stepped.steps"), [2, 2, 4, 4, 8, 8]);
    for (name, words) in [
        ("time-by-stepped-steps", ["stepped.steps", "interval (ms", "queue=graphics"]),
        ("time-by-queue", ["async", "interval (ms", "stepped.steps=8"]),
        ("time-by-flip", ["mean FLIP error", "interval (ms", "best trade-offs"]),
        ("stages", ["stepped.draw", "(ms", "stepped.steps=8"]),
    ] {
        let svg = folder.text(&format!("plots/{name}.svg"));
        assert!(words.iter().all(|word| svg.contains(word)), "{name}");
        assert_eq!(svg.contains(", CPU"), gpu().info().software, "{name}");
        assert!(std::fs::read(folder.path(&format!("plots/{name}.pdf"))).unwrap().starts_with(b"%PDF"));
    }
}

#[test]
fn a_figure_shows_each_variant_with_its_crops_error_map_and_time() {
    let folder = Folder::new();
    let words = format!("{FIGURE} --sweep stepped.steps=3,9 --json r.json");
    folder.run(&format!("{words} --crop 40,30,16,8 -o f.svg -o f.pdf -o f.png")).succeeds();
    let (svg, results) = (folder.text("f.svg"), folder.json("r.json"));
    let [three, nine, _, crop, _scale, errors] = &embedded_pictures(&svg)[..] else {
        panic!("other pictures")
    };
    let keys = "--size 96x72 --set terrain.resolution=24 --set supersample=1 --set stepped.steps=9";
    folder.run(&format!("render stepped {keys} -o nine.png")).succeeds();
    assert!(*nine == open(&folder, "nine.png") && errors.dimensions() == (96, 72));
    assert!(crop.enumerate_pixels().all(|(x, y, pixel)| *pixel == nine[(40 + x / 32, 30 + y / 32)]));
    assert!(errors.pixels().any(|pixel| pixel[0] > 100) && errors[(0, 0)][0] < 10);
    let speedup = results["cases"][1]["versus_baseline"]["speedup"].as_f64().unwrap();
    let shown = svg.split("× (").next().unwrap().rsplit('>').next().unwrap().parse::<f64>().unwrap();
    let verdict = results["cases"][1]["versus_baseline"]["verdict"].as_str().unwrap();
    assert!(svg.contains(&format!("verdict: {verdict}")));
    assert!(
        (shown / speedup - 1.0).abs() < 0.01 && svg.contains(&format!("FLIP {:.4}", drawn_flip(three, nine)))
    );
    assert!(svg.contains("stepped.steps=9") && svg.contains("CPU,") == gpu().info().software);
    assert!(
        std::fs::read(folder.path("f.pdf")).unwrap().starts_with(b"%PDF")
            && open(&folder, "f.png").width() > 1000
    );

    let again = folder.run(&format!("{words} --resume -o g.svg")).succeeds();
    assert!(again.err.matches("--crop").count() == 2 && folder.json("r.json")["cases"] == results["cases"]);
}

#[test]
fn a_figure_keeps_large_pictures_whole_and_its_labels_as_text() {
    let folder = Folder::new();
    folder.run("shaders --out a&b").succeeds();
    folder
        .run(&format!("{FIGURE} --sweep glsl=builtin,a&b --sweep size=1400x20,9x7 -o f.svg -o f.pdf"))
        .succeeds();
    let svg = folder.text("f.svg");
    assert!(svg.contains("glsl=a&amp;b") && embedded_pictures(&svg)[0].width() == 1400);
    for (flags, cause) in [
        ("-o f.jpg", "must end in .pdf or .svg or .png"),
        ("-o f.pdf --crop 90,0,10,10", "reaches beyond the picture, which is 96x72"),
        ("-o f.pdf --crop 1,2", "X,Y,WIDTH,HEIGHT"),
        ("-o f.pdf --sweep stepped.steps=1..30", "at most 24 variants"),
    ] {
        folder.run(&format!("{FIGURE} {flags}")).fails(2, &[cause]);
    }
}

#[test]
fn compare_takes_two_pictures_and_names_their_settings() {
    let folder = Folder::new();
    for (name, size, steps) in [("a", "64x48", 3), ("b", "64x48", 9), ("small", "8x8", 3)] {
        let keys = format!("--size {size} --set terrain.resolution=24 --set stepped.steps={steps}");
        folder.run(&format!("render stepped {keys} -o {name}.png")).succeeds();
    }
    let run = folder.run("compare a.png b.png -o errors.png").succeeds();
    assert!(
        run.out.contains(&format!("{:.4}", drawn_flip(&open(&folder, "a.png"), &open(&folder, "b.png"))))
    );
    assert!(
        run.err.contains("stepped.steps=3, then 9") && open(&folder, "errors.png").dimensions() == (64, 48)
    );
    assert_eq!(folder.run("compare a.png a.png --max-flip 0").succeeds().err, "");

    folder.write("cut.png", &std::fs::read(folder.path("a.png")).unwrap()[..200]);
    for (words, code, cause) in [
        ("a.png b.png --max-flip 0.01", 1, "b.png looks different"),
        ("a.png small.png", 1, "a.png is 64x48, and small.png is 8x8"),
        ("a.png cut.png", 1, "cannot read cut.png"),
        ("a.png r.json", 2, "two result files or two pictures"),
        ("a.png b.png --threshold 5", 2, "no times"),
        ("a.png b.png -o a.png", 1, "cannot write a.png: this command reads"),
    ] {
        folder.run(&format!("compare {words}")).fails(code, &[cause]);
    }
}
