//! The values that a sweep tries for a key.

use std::str::FromStr;

/// A key and the values to try for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sweep {
    pub key: String,
    pub(super) values: Vec<String>,
}

impl FromStr for Sweep {
    type Err = String;

    /// Commas inside brackets or double quotes belong to a value.
    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text.split_once('=').ok_or("write it as KEY=A,B")?;
        let (mut depth, mut quoted) = (0, false);
        let values = list.split(|character| {
            quoted ^= character == '"';
            depth += if quoted { 0 } else { i32::from(character == '[') - i32::from(character == ']') };
            character == ',' && depth <= 0 && !quoted
        });
        let values: Vec<String> = values.map(|value| value.trim().to_owned()).collect();
        if values.iter().any(String::is_empty) {
            return Err("one of its values is empty".to_owned());
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}
