//! What the GLSL sources must avoid to work on every driver. None of this needs a device.

use std::path::Path;

/// Keywords of C++14, on which Metal's language is based, that GLSL leaves free or may leave free. SPIRV-Cross, which
/// MoltenVK translates with, passes most of them through as names.
const CPP_KEYWORDS: &str = "alignas alignof and and_eq asm auto bitand bitor catch char char16_t char32_t class compl \
    const_cast constexpr decltype delete dynamic_cast enum explicit export extern friend goto inline long mutable \
    namespace new noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast \
    short signed sizeof static static_assert static_cast template this thread_local throw try typedef typeid typename \
    union unsigned using virtual wchar_t xor xor_eq";
/// Metal's stages, address spaces and namespaces, and the types and macros of its library.
const METAL_WORDS: &str = "kernel vertex fragment compute visible constant device thread threadgroup \
    threadgroup_imageblock ray_data object_data metal access array array_ref atomic atomic_bool atomic_int atomic_uint \
    matrix vec sampler size_t ptrdiff_t texture1d texture2d texture3d texture2d_array texture_buffer texturecube \
    depth2d as_type assert NULL INFINITY NAN MAXFLOAT MAXHALF HUGE_VALF HUGE_VALH CHAR_BIT";
const METAL_PREFIXES: &str = "spv packed_ simd_ METAL_ FLT_ HALF_ DBL_ M_";
/// With sizes, as in `half3` or `float4x4`, these are Metal's types.
const SCALARS: &str = "bool char uchar short ushort int uint long ulong half bfloat float double";
/// Functions that a translation calls where the GLSL has another name or an operator. SPIRV-Cross renames `level`.
const METAL_FUNCTIONS: &str = "atan2 bias clz component ctz dfdx dfdy discard_fragment extract_bits fmod gradient2d \
    insert_bits mulhi popcount powr reverse_bits rint rsqrt saturate select";
/// Functions of both languages. A variable may hide one in GLSL, but C++ begins its scope before its initialiser, and
/// a translation may declare it earlier or add calls.
const SHARED_FUNCTIONS: &str = "abs acos all any asin atan ceil clamp cos cross degrees determinant distance dot exp \
    exp2 floor fma fract fwidth length log log2 max min mix normalize pow radians reflect refract round sign sin \
    smoothstep sqrt step tan transpose trunc";

fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// Each file of `glsl/`, and each shader in the text of the library, the examples and the manual, by its place.
fn sources() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut sources = Vec::new();
    for folder in ["glsl", "src", "examples", "docs"] {
        for entry in walkdir::WalkDir::new(root.join(folder)) {
            let path = entry.unwrap().into_path();
            let Ok(text) = std::fs::read_to_string(&path) else { continue };
            let name = path.strip_prefix(root).unwrap().display().to_string();
            if folder == "glsl" && !name.ends_with(".txt") {
                sources.push((name, text));
                continue;
            }
            for (start, _) in text.match_indices("\"#version 460") {
                let rest = text[start + 1..].replace("//!", "");
                let end = ["\";", "\"#;"].iter().filter_map(|end| rest.find(end)).min().unwrap();
                sources.push((name.clone(), "\n".repeat(text[..start].matches('\n').count()) + &rest[..end]));
            }
        }
    }
    assert!(sources.len() > 100 && sources.iter().any(|(name, _)| name.starts_with("examples")));
    sources
}

/// Words, numbers and single other characters, with their lines. Comments and included paths are left out.
pub fn tokens(text: &str) -> Vec<(usize, &str)> {
    let mut tokens = Vec::new();
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().starts_with("#include")) {
        let mut rest = line.split("//").next().unwrap().trim_start();
        while let Some(first) = rest.chars().next() {
            let goes_on =
                |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.' && first.is_ascii_digit();
            let length = rest.find(|c| !goes_on(c)).unwrap_or(rest.len()).max(first.len_utf8());
            tokens.push((number, &rest[..length]));
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

fn is_reserved(word: &str) -> bool {
    let scalar = word.trim_end_matches(['2', '3', '4', 'x']);
    let has_size = word.ends_with(['2', '3', '4']);
    is_in(CPP_KEYWORDS, word)
        || is_in(METAL_WORDS, word)
        || METAL_PREFIXES.split_whitespace().any(|prefix| word.starts_with(prefix))
        || has_size && is_in(SCALARS, scalar)
        || is_in(SCALARS, word) && !is_in("bool int uint float", word)
}

fn metal_faults(name: &str, text: &str) -> Vec<(usize, String)> {
    // MoltenVK has none of these stages.
    let is_translated = ![".geom", ".task", ".mesh"].iter().any(|ending| name.ends_with(ending));
    let tokens = tokens(text);
    let (mut faults, mut depth, mut in_struct) = (Vec::new(), 0, false);
    for (index, &(line, word)) in tokens.iter().enumerate().skip(1) {
        let (before, after) = (tokens[index - 1].1, tokens.get(index + 1).map_or("", |token| token.1));
        match word {
            "{" if depth == 0 => (depth, in_struct) = (1, before != ")"),
            "}" if depth == 1 => (depth, in_struct) = (0, false),
            "{" => depth += 1,
            "}" => depth -= 1,
            _ => {}
        }
        let is_member = in_struct || before == ".";
        let hides = is_in(METAL_FUNCTIONS, word) || is_in(SHARED_FUNCTIONS, word) && after != "(";
        if is_reserved(word) {
            faults.push((line, format!("`{word}` is reserved in Metal")));
        } else if is_translated && hides && !is_member {
            faults.push((line, format!("`{word}` hides a function of Metal")));
        }
    }
    faults
}

/// Whether a call's arguments begin with two numbers of which the first is less.
fn has_rising_edges(arguments: &[(usize, &str)]) -> bool {
    let mut edges = arguments
        .split(|token| token.1 == ",")
        .map(|edge| String::from_iter(edge.iter().map(|token| token.1)).parse::<f32>());
    matches!((edges.next(), edges.next()), (Some(Ok(low)), Some(Ok(high))) if low < high)
}

fn undefined_faults(name: &str, text: &str) -> Vec<(usize, String)> {
    let tokens = tokens(text);
    let fault = |(index, &(line, word)): (usize, &(usize, &str))| {
        let reason = match word {
            "isnan" | "isinf" => "may be optimised away; mark voids as kit/heights.glsl does",
            "smoothstep" if !has_rising_edges(&tokens[index + 2..]) => {
                "needs two rising numbers as its edges; scale its argument or subtract it from 1"
            }
            "atan" if !name.ends_with("common.glsl") => "is undefined at the origin; use `angle_of`",
            "dFdx" | "dFdy" | "fwidth" => "is fine on some drivers and coarse on others; add `Fine`",
            _ => return None,
        };
        Some((line, format!("`{word}` {reason}")))
    };
    tokens.iter().enumerate().filter_map(fault).collect()
}

fn assert_no_source_has(faults: fn(&str, &str) -> Vec<(usize, String)>) {
    let mut found = Vec::new();
    for (name, text) in sources() {
        // A macro that replaces a built-in function is no use of it.
        let text = ["dFdx", "dFdy", "fwidth"]
            .iter()
            .fold(text, |text, name| text.replace(&format!("#define {name} "), ""));
        found.extend(faults(&name, &text).iter().map(|(line, fault)| format!("{name}:{line}: {fault}")));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn no_name_is_one_that_metal_cannot_compile() {
    assert_no_source_has(metal_faults);
}

#[test]
fn nothing_is_left_undefined_or_to_the_driver() {
    assert_no_source_has(undefined_faults);
}

#[test]
fn the_checks_tell_faults_from_what_is_allowed() {
    let count = |text: &str| metal_faults("a.frag", text).len() + undefined_faults("a.frag", text).len();
    for text in [
        "void f() { uint kind = 1, operator = 2; }",
        "struct S { float device; };",
        "vec3 half3;",
        "float float4x4;",
        "float FLT_MAX;",
        "float select(float x) { return x; }",
        "struct S { int a; }; void f(float distance) {}",
        "void f() { if (a) { } float length = length(a); }",
        "x = isnan(y);",
        "x = smoothstep(1.0, 0.88, y);",
        "x = smoothstep(-0.1, -0.1, y);",
        "x = smoothstep(low, high, y);",
        "x = atan(y, x);",
        "x = dFdx(y);",
    ] {
        assert_eq!(count(text), 1, "{text}");
    }
    for text in [
        "int a; // operator",
        "#include \"kit/strokes/vertex.glsl\"",
        "uniform U { vec2 step; } u; void f() { x = u.step * step(a, b); }",
        "vec2 half_size, intx;",
        "x = smoothstep(-0.35, 1e-2, y);",
    ] {
        assert_eq!(count(text), 0, "{text}");
    }
}
