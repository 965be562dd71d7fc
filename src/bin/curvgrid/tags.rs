//! A list of element tags, as people and programs save it.

use crate::input;
use curvgrid::dist::Communicator;
use curvgrid::{Error, Result};
use std::collections::BTreeSet;
use std::path::Path;

/// Below this, a number such as `1.2e+01` stands for one whole number only.
const EXACT_FLOATS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Rank 0 reads them, and all ranks get them. Collective.
pub fn read(world: &Communicator, path: &Path) -> Result<BTreeSet<u64>> {
    let tags = if world.rank() == 0 { input::bytes(path).and_then(|bytes| parse(&text(&bytes)?)) } else { Ok(vec![]) };
    let tags = world.agree(tags.map_err(|error| Error::other(format!("{}: {error}", input::name(path)))))?;
    Ok(world.all_gather(&tags).into_iter().flatten().collect())
}

fn text(bytes: &[u8]) -> Result<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&rest.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    Ok(match bytes {
        [0x1f, 0x8b, ..] => return Err(Error::other("the tags are gzipped; unpack them first")),
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    })
}

/// Spaces, commas, semicolons, quotes and brackets part the tags. `#` starts a comment. The first line may be a heading.
fn parse(text: &str) -> Result<Vec<u64>> {
    let (mut tags, mut is_first, mut words_of_heading) = (Vec::new(), true, 0);
    for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
        let complaint = |cause: &str| Error::other(format!("line {number}: {cause}"));
        let is_separator = |c: char| c.is_whitespace() || ",;\"[]\x1a".contains(c);
        let words: Vec<&str> = without_comment(line).split(is_separator).filter(|word| !word.is_empty()).collect();
        if words.is_empty() {
            continue;
        } else if std::mem::take(&mut is_first) && words.iter().copied().all(is_name) {
            words_of_heading = words.len();
            continue;
        } else if words_of_heading > 1 && words.len() > 1 {
            return Err(complaint("the table has several columns; keep only that of the tags"));
        }
        for word in words {
            let shown: String = word.chars().take(40).collect();
            let no_tag = || complaint(&format!("{shown:?} is no tag; the file must list whole numbers"));
            tags.push(tag(word).ok_or_else(no_tag)?);
        }
    }
    Ok(tags)
}

/// A spreadsheet's error value, such as `#N/A` or `#DIV/0!`, stands where a tag should, and so is no comment.
fn without_comment(line: &str) -> &str {
    let is_error_value = |rest: &str| {
        let word = rest.split([' ', '\t', ',', ';', '"']).next().unwrap_or(rest);
        word == "N/A" || word.ends_with(['!', '?']) && !word.contains(char::is_lowercase)
    };
    line.split_once('#').filter(|(_, rest)| !is_error_value(rest)).map_or(line, |(content, _)| content)
}

/// `E12` is more likely a mistyped tag than a heading.
fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && !word.ends_with(|last: char| last.is_ascii_digit())
}

fn tag(word: &str) -> Option<u64> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..EXACT_FLOATS).contains(number);
    word.parse().ok().or_else(|| word.parse().ok().filter(is_whole).map(|number| number as u64))
}
