//! Rewrites a preprocessed vertex or fragment shader as functions that a compute shader can call.
//!
//! Its inputs and outputs become global variables. `raster_begin` fills the inputs, and `raster_end` stores the outputs,
//! through macros that `glsl/gpu/raster/vertex.glsl` and `fragment.glsl` define.

use std::fmt::Write;

use anyhow::{Context, Result, ensure};

/// The locations that a shader's inputs or outputs may take.
pub(super) const LOCATIONS: u32 = 8;

/// Splits `source` after each directive, declaration and function.
fn statements(source: &str) -> Vec<&str> {
    let (mut found, mut start, mut depth, mut is_function, mut is_directive) =
        (Vec::new(), 0, 0, false, false);
    for (at, byte) in source.bytes().enumerate() {
        let before = || source[start..at].trim_end();
        let ends = match byte {
            b'\n' if is_directive => {
                is_directive = false;
                source[start..].trim_start().starts_with('#')
            }
            _ if is_directive => false,
            b'#' => {
                is_directive = true;
                false
            }
            b'{' => {
                is_function |= depth == 0 && before().ends_with(')');
                depth += 1;
                false
            }
            b'}' => {
                depth -= 1;
                depth == 0 && std::mem::take(&mut is_function)
            }
            b';' => depth == 0,
            _ => false,
        };
        if ends {
            found.push(&source[start..=at]);
            start = at + 1;
        }
    }
    found
}

fn words(text: &str) -> Vec<&str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
        .collect()
}

pub(crate) fn adapt(source: &str) -> Result<String> {
    let (mut text, mut begin, mut end) = (String::new(), String::new(), String::new());
    for statement in statements(source) {
        let (words, is_declaration) = (words(statement), !statement.contains('{'));
        // Errors keep their line numbers.
        let line_ends = "\n".repeat(statement.matches('\n').count());
        let has = |word| words.contains(&word);
        match words[..] {
            ["version", ..] => {}
            _ if statement.trim_start().starts_with('#') => text += statement,
            ["layout", "location", location, .., kind, name] if is_declaration => {
                let is_plain =
                    !statement.contains('[') && location.parse().is_ok_and(|it: u32| it < LOCATIONS);
                ensure!(is_plain, "`{name}` must be a scalar or a vector, at a location under {LOCATIONS}");
                write!(text, "{line_ends}{kind} {name};")?;
                let is_float = kind == "float" || kind.starts_with("vec");
                let load = match (has("flat"), has("noperspective")) {
                    _ if !is_float => "RASTER_INTEGER",
                    (true, _) => "RASTER_FLAT",
                    (_, true) => "RASTER_NOPERSPECTIVE",
                    _ => "RASTER_SMOOTH",
                };
                match has("in") {
                    true => write!(begin, "{name} = {kind}({load}({location}, RASTER_OFFSET_{name})); ")?,
                    false => write!(end, "RASTER_STORE({location}, raster_bits({name})); ")?,
                }
            }
            ["layout", .., "in" | "gl_FragDepth"] | ["invariant", "gl_Position"] if is_declaration => {
                text += &line_ends
            }
            ["void", "main", ..] => text += &statement.replace("discard", "RASTER_DISCARD_AND_RETURN"),
            [kind, ..] => {
                // Each call starts as a new invocation would.
                if is_declaration && statement.contains('=') && !["const", "layout"].contains(&kind) {
                    begin += statement.split_once(kind).context("a declaration has a type")?.1;
                }
                text += statement;
            }
            [] => text += &line_ends,
        }
    }
    let all = words(source);
    let uses =
        |names: &[&str]| u8::from(all.iter().any(|word| names.iter().any(|name| word.starts_with(name))));
    let has_derivatives = uses(&["dFd", "fwidth"]).max(all.contains(&"texture").into());
    Ok(format!(
        "{text}\nvoid raster_begin() {{ {begin} }}\nvoid raster_end() {{ {end} }}\n\
         #define RASTER_DERIVATIVES {has_derivatives}\n#define RASTER_DISCARDS {}\n#define RASTER_SETS_DEPTH {}\n",
        uses(&["discard"]),
        uses(&["gl_FragDepth"]),
    ))
}
