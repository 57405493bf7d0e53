//! Finds import cycles among the files of a folder of `src`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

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

/// The paths from the crate's root that `module` names outside its tests. Declaring a child module counts too.
fn imports(module: &Module, text: &str) -> Vec<Vec<String>> {
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    let spaced = String::from_iter(
        code.flat_map(|line| line.split("//").next().unwrap().chars().chain([' '])).map(|letter| {
            if letter.is_alphanumeric() || letter == '_' { letter.to_string() } else { format!(" {letter} ") }
        }),
    );
    let (tokens, mut paths) = (Vec::from_iter(spaced.split_whitespace()), Vec::new());
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        match rest {
            ["crate" | "super" | "self", ":", ":", ..] => read_paths(&mut rest, Vec::new(), &mut paths),
            ["mod", child, ";", ..] => {
                paths.push(vec![(*child).to_owned()]);
                rest = &rest[3..];
            }
            _ => rest = &rest[1..],
        }
    }
    let resolve = |path: Vec<String>| {
        path.into_iter().fold(module.clone(), |mut resolved, part| {
            match part.as_str() {
                "crate" => resolved.clear(),
                "super" => drop(resolved.pop()),
                "self" => {}
                _ => resolved.push(part),
            }
            resolved
        })
    };
    paths.into_iter().map(resolve).collect()
}

/// The modules below `folder` of `source` that are on an import cycle, or on a path between two cycles.
pub fn modules_on_cycles(source: &Path, folder: &str) -> Vec<String> {
    let mut files = BTreeMap::<Module, String>::new();
    for file in walkdir::WalkDir::new(source.join(folder)).into_iter().map(|file| file.unwrap().into_path()) {
        if file.extension().is_some_and(|extension| extension == "rs") {
            let path = file.strip_prefix(source).unwrap().with_extension("");
            let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
            files
                .insert(parts.filter(|part| part != "mod").collect(), std::fs::read_to_string(file).unwrap());
        }
    }
    assert!(!files.is_empty(), "{folder} has no modules");
    let mut edges = BTreeSet::new();
    for (module, text) in &files {
        for path in imports(module, text) {
            let target = files.keys().filter(|other| path.starts_with(other)).max_by_key(|other| other.len());
            edges.extend(target.filter(|&target| target != module).map(|target| (module, target)));
        }
    }
    // An import that no other leads into, or that leads to no other, is on no cycle.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.1 == *from) && before.iter().any(|edge| edge.0 == *to)
        });
        if edges == before {
            return BTreeSet::from_iter(edges.iter().map(|(from, _)| from.join("::"))).into_iter().collect();
        }
    }
}
