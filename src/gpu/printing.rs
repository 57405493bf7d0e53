//! Limits `debugPrintfEXT` to one sample, and reads its lines out of the validation layer's messages.

use glam::UVec2;

/// A macro that stands in for the function in the shader `file`, and calls it only for `sample`. In a compute shader
/// that is an invocation, and in a vertex shader its x is a vertex. Other stages always print.
pub(super) fn definition(file: &str, UVec2 { x, y }: UVec2) -> (String, String) {
    let is_other = match crate::files::extension(file.as_ref()).as_str() {
        "frag" => format!("uvec2(gl_FragCoord.xy) != uvec2({x}, {y})"),
        "comp" => format!("gl_GlobalInvocationID.xy != uvec2({x}, {y})"),
        "vert" => format!("gl_VertexIndex != {x}"),
        _ => "false".to_owned(),
    };
    ("debugPrintfEXT".to_owned(), format!("if ({is_other}) {{}} else debugPrintfEXT"))
}

/// What a shader printed, without the preamble that each version of the layer has.
pub(super) fn line(message: &str) -> &str {
    let after_id = message.split_once("| MessageID = ").and_then(|parts| parts.1.split_once("| "));
    let text = after_id.map_or(message, |parts| parts.1);
    text.split_once("DebugPrintf:\n").map_or(text, |parts| parts.1).trim()
}
