//! JSON as programs write it.

/// Whether the first character is a brace, after any byte-order mark and white space, in UTF-8 or UTF-16.
pub(super) fn begins_with_object(bytes: &[u8]) -> bool {
    let is_filler = |byte: &&u8| b"\0\t\n\r \x1e\xef\xbb\xbf\xfe\xff".contains(byte);
    bytes.iter().find(|byte| !is_filler(byte)) == Some(&b'{')
}

/// `text` with `null` in place of the `NaN` and `Infinity` that Python and GDAL write, and JSON lacks.
pub(super) fn without_non_finite(text: String) -> String {
    const WORDS: [&str; 4] = ["NaN", "-NaN", "Infinity", "-Infinity"];
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text;
    }
    let (mut result, mut rest) = (String::with_capacity(text.len()), &text[..]);
    let (mut is_quoted, mut is_escaped) = (false, false);
    while let Some(letter) = rest.chars().next() {
        let word = WORDS.iter().find(|word| !is_quoted && rest.starts_with(**word));
        let (taken, after) = rest.split_at(word.map_or(letter.len_utf8(), |word| word.len()));
        result.push_str(if word.is_some() { "null" } else { taken });
        is_quoted ^= letter == '"' && !is_escaped;
        (rest, is_escaped) = (after, letter == '\\' && !is_escaped);
    }
    result
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_bare_words_become_null() {
        let text = r#"{"a": NaN, "NaN \" NaN\\": [-Infinity, "é Infinity"]}"#;
        assert_eq!(
            super::without_non_finite(text.into()),
            r#"{"a": null, "NaN \" NaN\\": [null, "é Infinity"]}"#
        );
    }
}
