//! Each shader entry point says what it does, and lists what it reads and writes in any permutation.
//!
//! The lists come from the source: they are the bindings, vertex inputs and outputs that `main` can reach through the
//! file's includes. Set `HACHURE_UPDATE_SNAPSHOTS` to write them anew.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::shaders::tokens;
use crate::support::Folder;

const STAGES: [&str; 6] = ["comp", "vert", "geom", "task", "mesh", "frag"];
const BUILT_IN_OUTPUTS: [&str; 2] = ["gl_Position", "gl_FragDepth"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("glsl")
}

/// A file with each of its includes in place, once.
fn expanded(name: &str, seen: &mut BTreeSet<String>) -> String {
    if !seen.insert(name.to_owned()) {
        return String::new();
    }
    let text = std::fs::read_to_string(root().join(name)).unwrap();
    let line = |line: &str| match line.strip_prefix("#include ") {
        Some("\"the draw's shader\"") => String::new(),
        Some(path) => expanded(path.trim_matches('"'), seen),
        None => format!("{line}\n"),
    };
    text.lines().map(line).collect()
}

/// A function, a macro or a global declaration.
struct Item<'a> {
    /// What lists call it, if it is a binding, an input or an output.
    label: Option<String>,
    is_read: bool,
    is_written: bool,
    /// The words that refer to it, and those that it refers to.
    names: Vec<&'a str>,
    uses: Vec<&'a str>,
}

/// `words` are one statement at the top level of a shader of `stage`.
fn item<'a>(words: &[&'a str], stage: &str) -> Option<Item<'a>> {
    let position = |word: &str| words.iter().position(|own| *own == word);
    let is_function = words.last() == Some(&"}");
    if is_function {
        let name = words[position("(")? - 1];
        return Some(Item {
            label: None,
            is_read: false,
            is_written: false,
            names: vec![name],
            uses: words.to_vec(),
        });
    }
    let head = &words[..position("{").unwrap_or(words.len())];
    let has = |word: &str| head.contains(&word);
    let declared = |words: &[&'a str]| {
        let is_name = |pair: &&[&str]| {
            [";", ",", "[", "EACH"].contains(&pair[1]) && pair[0] != "]" && pair[0] != "EACH"
        };
        Vec::from_iter(
            words
                .windows(2)
                .filter(is_name)
                .map(|pair| pair[0])
                .filter(|name| !["}", "in", "out"].contains(name)),
        )
    };
    let tail = words.iter().rposition(|word| ["}", ")"].contains(word)).unwrap_or(0);
    let instance = declared(&words[tail..]);
    let names = if instance.is_empty() { declared(&words[position("{")?..]) } else { instance.clone() };
    let is_output =
        has("out") || has("VARYING") && stage != "frag" || has("taskPayloadSharedEXT") && stage == "task";
    let is_input = has("in") || has("VARYING") || has("taskPayloadSharedEXT");
    let is_storage = has("buffer") || head.iter().any(|word| word.ends_with("image2D"));
    let label = if has("push_constant") { "push constants".to_owned() } else { names.first()?.to_string() };
    (is_storage || has("uniform") || is_input || is_output).then(|| Item {
        label: Some(label),
        is_read: !is_output && !has("writeonly"),
        is_written: is_output || is_storage && !has("readonly"),
        names,
        uses: Vec::new(),
    })
}

/// What the shader `text` of `stage` reads, and what it writes.
fn accesses(text: &str, stage: &str) -> [BTreeSet<String>; 2] {
    let joined = text.replace("\\\n", " ");
    let (mut items, mut statement, mut depth) = (Vec::new(), Vec::new(), 0);
    for line in joined.lines() {
        let words = Vec::from_iter(tokens(line).into_iter().map(|token| token.1));
        if let ["#", "define", name, body @ ..] = &words[..] {
            items.push(Item {
                label: None,
                is_read: false,
                is_written: false,
                names: vec![*name],
                uses: body.to_vec(),
            });
        }
        for &word in words.iter().filter(|_| words[0] != "#") {
            statement.push(word);
            depth += i32::from(word == "{") - i32::from(word == "}");
            let is_function = word == "}" && statement.windows(2).any(|pair| pair == [")", "{"]);
            if depth == 0 && (word == ";" || is_function) {
                items.extend(item(&std::mem::take(&mut statement), stage));
            }
        }
    }
    let (mut reached, mut due) = (BTreeSet::new(), vec!["main"]);
    while let Some(name) = due.pop() {
        for item in items.iter().filter(|item| item.names.contains(&name)).filter(|_| !reached.contains(name))
        {
            // A word after a dot is a field, whatever else has its name.
            let free = item.uses.windows(2).filter(|pair| pair[0] != "." || pair[1] == "gl_Position");
            due.extend(item.uses.first().into_iter().chain(free.map(|pair| &pair[1])));
        }
        reached.insert(name);
    }
    let mut lists = [BTreeSet::new(), BTreeSet::new()];
    for item in items.iter().filter(|item| item.names.iter().any(|name| reached.contains(name))) {
        lists[0].extend(item.label.clone().filter(|_| item.is_read));
        lists[1].extend(item.label.clone().filter(|_| item.is_written));
    }
    lists[1].extend(BUILT_IN_OUTPUTS.into_iter().filter(|name| reached.contains(name)).map(String::from));
    lists
}

/// `text` with the right lists at the end of its first comment.
fn with_lists(text: &str, [reads, writes]: [BTreeSet<String>; 2]) -> String {
    let mut lines = Vec::from_iter(text.lines().map(String::from));
    let comment = lines[1..].iter().take_while(|line| line.starts_with("//")).count() + 1;
    let prose = lines[..comment].iter().position(|line| line.starts_with("// Reads:")).unwrap_or(comment);
    let mut lists = Vec::new();
    for (title, names) in [("Reads", reads), ("Writes", writes)] {
        let names = if names.is_empty() { "nothing".to_owned() } else { Vec::from_iter(names).join(", ") };
        lists.push(format!("// {title}:"));
        for word in format!("{names}.").split_inclusive(", ") {
            if lists.last().unwrap().len() + word.len() >= 120 {
                lists.push("//  ".to_owned());
            }
            *lists.last_mut().unwrap() += &format!(" {}", word.trim_end());
        }
    }
    lines.splice(prose..comment, lists);
    lines.join("\n") + "\n"
}

#[test]
fn each_entry_point_lists_what_it_reads_and_writes() {
    let mut faults = Vec::new();
    for path in walkdir::WalkDir::new(root()).into_iter().map(|entry| entry.unwrap().into_path()) {
        let Some(stage) = STAGES.into_iter().find(|stage| path.extension().is_some_and(|own| own == *stage))
        else {
            continue;
        };
        let (name, text) =
            (path.strip_prefix(root()).unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let right = with_lists(&text, accesses(&expanded(name, &mut BTreeSet::new()), stage));
        if right.lines().nth(1).unwrap().starts_with("// Reads:") {
            faults.push(format!("{name} does not say what it does"));
        } else if std::env::var_os("HACHURE_UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, right).unwrap();
        } else if right != text {
            faults.push(format!("{name} has stale lists"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_lists_follow_calls_and_leave_out_what_is_not_reached() {
    let text = "uniform sampler2D near; uniform sampler2D far; uniform Light { vec3 far; } light;
        readonly buffer In { uint from[]; }; writeonly buffer Out { uint to[]; };
        layout(location = 0) out vec4 color;
        #define FETCH from[0]
        float unused() { return texture(far, vec2(0)).x; }
        vec4 shade() { return texture(near, light.far.xy); }
        void main() { to[0] = FETCH; color = shade(); }";
    assert_eq!(
        accesses(text, "frag").map(|names| Vec::from_iter(names).join(" ")),
        ["from light near", "color to"]
    );
}

#[test]
fn an_override_at_an_unknown_path_is_told_the_nearest() {
    for (path, nearest) in [
        ("stepped/step.frag", "stepped/steps.frag"),
        ("kit/heights.glsl", "kit/height_field.glsl"),
        ("steped/terraces.frag", "stepped/terraces.frag"),
        ("stepped/card.gsl", "stepped/card.glsl"),
        ("stepped/card.glsl.txt", "stepped/card.glsl"),
        ("isolines.frag", "stepped/isolines.frag"),
    ] {
        let folder = Folder::new();
        folder.write(&format!("mine/{path}"), "");
        folder
            .run("render stepped --set glsl=mine -o a.png")
            .fails(1, &[path, &format!("did you mean `{nearest}`")]);
    }
}
