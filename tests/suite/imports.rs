//! Imports point one way: down the layers of `src`, and in no cycle among the files of a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::TECHNIQUES;

/// A module's path below the crate's root.
type Module = Vec<String>;

/// Adds each path of a `use` tree, such as `a::{b, c::d}`, or the one path that `tokens` begin with.
fn read_paths(tokens: &mut &[&str], mut path: Vec<String>, paths: &mut Vec<Vec<String>>) {
    while let Some(&token) = tokens.split_off_first() {
        if token == "{" {
            while !matches!(tokens.first(), None | Some(&"}")) {
                read_paths(tokens, path.clone(), paths);
                while tokens.first().is_some_and(|next| ![",", "}"].contains(next)) {
                    tokens.split_off_first();
                }
                *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
            }
            tokens.split_off_first();
            return;
        }
        path.push(token.to_owned());
        let Some(rest) = tokens.strip_prefix(&[":", ":"]) else { break };
        *tokens = rest;
    }
    paths.push(path);
}

/// What a module names outside its tests, as paths from the crate's root.
#[derive(Default)]
struct Names {
    imports: Vec<Module>,
    /// What it hands on by `pub use`. That is no import, unless its own code uses the name too.
    exports: Vec<Module>,
}

fn names(module: &Module, text: &str) -> Names {
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    let spaced = String::from_iter(
        code.flat_map(|line| line.split("//").next().unwrap().chars().chain([' '])).map(|letter| {
            if letter.is_alphanumeric() || letter == '_' { letter.to_string() } else { format!(" {letter} ") }
        }),
    );
    let (tokens, mut found) = (Vec::from_iter(spaced.split_whitespace()), Names::default());
    let (mut rest, mut words, mut children) = (&tokens[..], Vec::new(), Vec::new());
    while let [word, after @ ..] = rest {
        match rest {
            ["pub", "use", path @ ..] | ["pub", "(", _, ")", "use", path @ ..] => {
                rest = path;
                read_paths(&mut rest, Vec::new(), &mut found.exports);
            }
            ["pub", "(", "in", ..] => rest = &rest[4..],
            ["crate" | "super" | "self", ":", ":", ..] => {
                read_paths(&mut rest, Vec::new(), &mut found.imports)
            }
            ["mod", child, ";", after @ ..] => {
                children.push(*child);
                rest = after;
            }
            [".", _, after @ ..] => rest = after,
            [child, ":", ":", ..] if children.contains(child) => {
                read_paths(&mut rest, Vec::new(), &mut found.imports)
            }
            _ => {
                words.push(*word);
                rest = after;
            }
        }
    }
    found
        .imports
        .extend(found.exports.iter().filter(|path| words.contains(&&**path.last().unwrap())).cloned());
    for path in found.imports.iter_mut().chain(&mut found.exports) {
        *path = path.drain(..).fold(module.clone(), |mut resolved, part| {
            match part.as_str() {
                "crate" => resolved.clear(),
                "super" => drop(resolved.pop()),
                "self" => {}
                _ => resolved.push(part),
            }
            resolved
        });
    }
    found
}

/// Which file of `src` imports from which. A name that is handed on leads to the file that defines it.
fn imports() -> BTreeSet<(Module, Module)> {
    let (source, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), BTreeMap::new());
    for file in walkdir::WalkDir::new(&source).into_iter().map(|file| file.unwrap().into_path()) {
        if file.extension().is_some_and(|extension| extension == "rs") {
            let path = file.strip_prefix(&source).unwrap().with_extension("");
            let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
            let module: Module = parts.filter(|part| part != "mod").collect();
            files.insert(module.clone(), names(&module, &std::fs::read_to_string(file).unwrap()));
        }
    }
    fn home<'a>(files: &'a BTreeMap<Module, Names>, path: &Module) -> Option<&'a Module> {
        let (module, names) = files.iter().rfind(|(module, _)| path.starts_with(module))?;
        let handed_on = names.exports.iter().find(|it| it.last() == path.get(module.len()) && *it != path);
        handed_on.map_or(Some(module), |origin| home(files, origin))
    }
    let all = files.iter().flat_map(|(module, names)| names.imports.iter().map(move |path| (module, path)));
    let edges = all.filter_map(|(module, path)| Some((module.clone(), home(&files, path)?.clone())));
    let edges = BTreeSet::from_iter(edges.filter(|(from, to)| from != to));
    assert!(edges.len() > 2000, "{}", edges.len());
    edges
}

/// The imports that `is_wrong` rejects, as text.
fn wrong(edges: &BTreeSet<(Module, Module)>, is_wrong: impl Fn(&[&str], &[&str]) -> bool) -> Vec<String> {
    let edges =
        edges.iter().map(|(from, to)| [from, to].map(|it| Vec::from_iter(it.iter().map(String::as_str))));
    let wrong = edges.filter(|[from, to]| is_wrong(from, to));
    wrong.map(|[from, to]| format!("{} imports {}", from.join("::"), to.join("::"))).collect()
}

/// Whether `from` and `to` are both among `layers`, with `to` the earlier.
fn points_up(layers: &[&str], from: &str, to: &str) -> bool {
    layers.iter().skip_while(|&&layer| layer != to).skip(1).any(|&layer| layer == from)
}

#[test]
fn imports_point_down_the_layers() {
    const LAYERS: [&str; 12] = [
        "python",
        "cli",
        "viewer",
        "harness",
        "check",
        "export",
        "render",
        "technique",
        "kit",
        "scene",
        "geo",
        "gpu",
    ];
    const HARNESS: [&str; 5] = ["present", "judge", "measure", "plan", "record"];
    let is_wrong = |from: &[&str], to: &[&str]| match (from, to) {
        (["geo", ..], ["gpu", ..]) => true,
        (["technique", one, ..], ["technique", other, ..]) => {
            one != other && [one, other].iter().all(|name| TECHNIQUES.contains(name))
        }
        // The files beside the five layers compose them.
        (["harness", one, ..], ["harness", other, ..]) if HARNESS.contains(one) => {
            points_up(&HARNESS, one, other) || !HARNESS.contains(other)
        }
        // Judging is pure.
        (["harness", "judge", ..], ["files", ..] | ["render", "renderer", ..]) => true,
        _ => points_up(&LAYERS, from[0], to[0]),
    };
    assert_eq!(wrong(&imports(), is_wrong), [""; 0]);
}

/// A Vulkan device and the objects that it owns know each other, so `gpu` is left out.
#[test]
fn no_files_import_each_other_in_a_cycle() {
    let mut edges = imports();
    edges.retain(|(from, _)| from[0] != "gpu");
    // An import that no other leads into, or that leads to no other, is on no cycle.
    loop {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| targets.contains(from) && sources.contains(to));
        if edges.len() == before {
            break;
        }
    }
    assert_eq!(wrong(&edges, |_, _| true), [""; 0]);
}
