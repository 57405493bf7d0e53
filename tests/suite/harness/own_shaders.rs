//! Working on a shader of one's own: macros, printing, a frame's resources, and a driver that crashes.

use std::process::Stdio;

use super::{SMALL, column};
use crate::support::{Folder, Run};

const SCENE: &str = "stepped --size 48x36 --set terrain.resolution=24 --set supersample=2";

/// A folder whose `mine` has the shader that resolves samples, ending in `last`.
fn with_shader(last: &str) -> Folder {
    let (folder, own) = (Folder::new(), include_str!("../../../glsl/render/resolve.frag"));
    let own = own.replace("#version 460", "#version 460\n#extension GL_EXT_debug_printf : enable");
    folder
        .write("mine/render/resolve.frag", format!("{}{last} }}", own.trim_end().strip_suffix('}').unwrap()));
    folder
}

#[test]
fn a_macro_is_set_and_swept_and_one_that_nothing_uses_is_refused() {
    let folder = with_shader("color.r = REDNESS; // GREENNESS\n");
    folder.run(&format!("render {SCENE} --set glsl=mine --set defines.REDNESS=0 -o a.png")).succeeds();
    folder.run("render a.png -o b.png").succeeds();
    assert!(image::open(folder.path("b.png")).unwrap().into_rgb8().pixels().all(|pixel| pixel[0] == 0));
    let sweeps = "--sweep glsl=builtin,mine --sweep defines.REDNESS=0..1";
    folder.run(&format!("bench {SCENE} {sweeps} --budget 0 --json r.json")).succeeds();
    let pictures = column(&folder.json("r.json"), "/record/picture");
    assert!(pictures[0] == pictures[1] && pictures[1] != pictures[2] && pictures[2] != pictures[3]);
    for (command, name, hint) in [("render -o c.png", "GREENNESS", ""), ("bench", "REDNES", "`REDNESS`")] {
        let run = folder.run(&format!("{command} {SCENE} --set glsl=mine --set defines.{name}=1"));
        run.fails(1, &[&format!("no shader uses {name}"), hint]);
    }
}

#[test]
fn a_shader_prints_for_one_pixel() {
    let folder = with_shader(r#"debugPrintfEXT("at %v2f", gl_FragCoord.xy);"#);
    for raster in ["hardware", "compute"] {
        let words =
            format!("render {SCENE} --set glsl=mine --set raster={raster} --print-pixel 7,5 -o a.png");
        let run = folder.run(&words).succeeds();
        let printed = Vec::from_iter(run.err.lines().filter(|line| line.starts_with("shader: ")));
        assert_eq!(printed, ["shader: at 7.500000, 5.500000"], "{}", run.err);
    }
}

#[test]
fn a_frames_resources_are_listed_and_saved() {
    let folder = Folder::new();
    let listed = folder.run(&format!("dump {SCENE} --validate")).succeeds().out;
    assert!(
        listed.lines().any(|line| line.contains("the picture") && line.ends_with("36 × 48 × 4")),
        "{listed}"
    );
    assert!(listed.contains("buffer of DrawIndirect"));
    let mut command = folder.command(&format!("dump {SCENE} --validate -o a.npy"));
    Run::from(command.arg("the picture").output().unwrap()).succeeds();
    folder.run(&format!("render {SCENE} -o a.png")).succeeds();
    let saved = std::fs::read(folder.path("a.npy")).unwrap();
    assert!(saved.ends_with(&image::open(folder.path("a.png")).unwrap().into_rgba8()));
    assert!(String::from_utf8_lossy(&saved).contains("'<u1', 'fortran_order': False, 'shape': (36, 48, 4)"));
    folder.run(&format!("dump {SCENE} dept -o a.npy")).fails(2, &["`depth`"]);
}

/// The crash is a signal to the process that measures, once it has built the shader.
#[test]
#[cfg(target_os = "linux")]
fn a_crash_costs_its_case_and_names_the_shader() {
    let folder = with_shader("color.r = 0.0;");
    std::fs::create_dir(folder.path("tmp")).unwrap();
    let words = format!(
        "{SMALL} --set supersample=2 --set glsl=mine --sweep stepped.steps=3,5 --budget 2 --json r.json"
    );
    let mut command = folder.command(&words);
    let parent = command
        .env("TMPDIR", folder.path("tmp"))
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let signal = |name: &str| {
        let child = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", parent.id())).unwrap();
        std::process::Command::new("sh").args(["-c", &format!("kill -{name} {child}")]).output().unwrap();
    };
    let has_built = || {
        let mut trails = folder.path("tmp").read_dir().unwrap().map(|it| it.unwrap().path().join("latest"));
        trails.any(|trail| std::fs::read_to_string(trail).is_ok_and(|text| text.contains("resolve.frag")))
    };
    for _ in 0..6000 {
        signal("STOP");
        std::thread::sleep(std::time::Duration::from_millis(5));
        if has_built() {
            break;
        }
        signal("CONT");
    }
    ["ABRT", "CONT"].into_iter().for_each(signal);
    Run::from(parent.wait_with_output().unwrap()).fails(1, &["SIGABRT", "mine/render/resolve.frag"]);
    let mut states = column(&folder.json("r.json"), "/status");
    states.sort_by_key(ToString::to_string);
    assert_eq!(states, ["failed", "measured"]);
}
