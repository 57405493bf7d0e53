//! Splits a line of text into the runs that a shaper takes: one direction and one script each.

use unicode_bidi::ParagraphBidiInfo;
use unicode_script::{Script, UnicodeScript};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Run<'a> {
    pub text: &'a str,
    pub is_right_to_left: bool,
    script: Script,
}

impl Run<'_> {
    /// Whether its letters join or hang from one line, so that space between them would break the word.
    pub fn is_joined(&self) -> bool {
        use Script::*;
        let joined = [Arabic, Syriac, Mandaic, Nko, Adlam, Mongolian, Devanagari, Bengali, Gurmukhi, Tibetan];
        joined.contains(&self.script)
    }

    /// A run for each of its characters, from left to right.
    pub fn characters(self) -> Vec<Self> {
        let texts = self.text.char_indices().map(|(at, letter)| &self.text[at..at + letter.len_utf8()]);
        let mut runs = Vec::from_iter(texts.map(|text| Self { text, ..self }));
        if self.is_right_to_left {
            runs.reverse();
        }
        runs
    }
}

/// The runs of `text` from left to right, by Unicode's bidirectional algorithm.
pub(super) fn runs(text: &str) -> Vec<Run<'_>> {
    let mut runs = Vec::new();
    if text.is_empty() {
        return runs;
    }
    let (levels, ranges) = ParagraphBidiInfo::new(text, None).visual_runs(0..text.len());
    for range in ranges {
        let (first, is_right_to_left, mut rest) = (runs.len(), levels[range.start].is_rtl(), &text[range]);
        while !rest.is_empty() {
            // Spaces, digits and accents go with the letters before them.
            let mut scripts = (rest.char_indices().map(|(at, letter)| (at, letter.script())))
                .filter(|(_, script)| ![Script::Common, Script::Inherited].contains(script));
            let script = scripts.next().map_or(Script::Common, |first| first.1);
            let end = scripts.find(|next| next.1 != script).map_or(rest.len(), |next| next.0);
            runs.push(Run { text: &rest[..end], is_right_to_left, script });
            rest = &rest[end..];
        }
        if is_right_to_left {
            runs[first..].reverse();
        }
    }
    runs
}
