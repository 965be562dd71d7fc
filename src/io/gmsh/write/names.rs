//! Names as a file can hold them. The format has no escapes: a name ends at a quote, and with its line.

use crate::grid::mesh::names::Names;

/// Gmsh reads lines of at most 255 bytes there. This leaves room for the quotes and the line end.
const MAX_BYTES: usize = 250;

fn fitted(name: &str, suffix: &str) -> String {
    let plain = |character: char| match character {
        '"' => '\'',
        '\n' | '\r' | '\0' => ' ',
        other => other,
    };
    let mut fitted: String = name.chars().map(plain).collect();
    while fitted.len() + suffix.len() > MAX_BYTES {
        fitted.pop();
    }
    fitted + suffix
}

fn warning(what: &str, name: &str, written: &str) -> Option<String> {
    let cause = format!("a name in MSH has 1 to {MAX_BYTES} bytes, and neither double quotes nor line ends");
    (name != written).then(|| format!("the {what} {name:?} is written as {written:?}: {cause}"))
}

pub(crate) fn of_groups(names: &Names, warnings: &mut Vec<String>) -> Names {
    let mut written = Names::new();
    for (&(dim, group), name) in names.iter().filter(|(_, name)| !name.is_empty()) {
        if dim > 3 || u64::from(group) > super::MAX_INT {
            warnings.push(format!("the name {name:?} is left out: MSH has no group {group} of dimension {dim}"));
            continue;
        }
        let fitted = fitted(name, "");
        warnings.extend(warning("group", name, &fitted).filter(|warning| !warnings.contains(warning)));
        written.insert((dim, group), fitted);
    }
    written
}

/// Distinct names stay distinct.
pub(crate) fn of_fields(names: &[&str], warnings: &mut Vec<String>) -> Vec<String> {
    let mut written = Vec::<String>::new();
    for &name in names {
        let is_free = |other: &String| {
            !other.is_empty() && (other == name || !names.contains(&&other[..]) && !written.contains(other))
        };
        let suffixes = std::iter::once(String::new()).chain((2_u64..).map(|number| format!("({number})")));
        let fitted = suffixes.map(|suffix| fitted(name, &suffix)).find(is_free).expect("the suffixes never end");
        warnings.extend(warning("field", name, &fitted));
        written.push(fitted);
    }
    written
}
