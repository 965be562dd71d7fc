//! What the names in a header say.

use super::fields::{SEPARATORS, Splitter};

pub(super) fn is_header(row: &str, splitter: &mut Splitter) -> bool {
    SEPARATORS.iter().any(|&separator| splitter.split(row, separator).iter().any(|name| axis(&name.text) == Some(0)))
}

/// A header as one separator cuts it.
pub(super) struct Names {
    pub count: usize,
    /// The column of x, then of y and z as far as they are there.
    pub coordinates: Vec<usize>,
}

impl Names {
    pub(super) fn new(header: &str, separator: char, splitter: &mut Splitter) -> Self {
        // Between spaces, a unit as in `T (K)` or `T [K]` is no column.
        let header = header.replace('[', "(").replace(']', ")");
        let mut names = splitter.split(&header, separator);
        names.retain(|name| separator != ' ' || !name.is_bracketed || axis(&name.text).is_some());
        let column = |wanted| {
            let exact = names.iter().position(|name| name.text.len() == 1 && axis(&name.text) == Some(wanted));
            exact.or_else(|| names.iter().position(|name| axis(&name.text) == Some(wanted)))
        };
        Self { count: names.len(), coordinates: (0..3).map_while(column).collect() }
    }

    /// Whether the coordinates come before all other columns.
    pub(super) fn lead_with_coordinates(&self) -> bool {
        self.coordinates.iter().all(|&column| column < self.coordinates.len())
    }
}

/// The axis that a column's name means: `x`, `X (mm)`, `pos_x`, `x-coordinate` or ParaView's `Points:0`, but not
/// `x-velocity`.
fn axis(name: &str) -> Option<usize> {
    const PLAIN: [&str; 16] = [
        "pos",
        "position",
        "coord",
        "coords",
        "coordinate",
        "coordinates",
        "point",
        "m",
        "mm",
        "cm",
        "km",
        "um",
        "µm",
        "nm",
        "in",
        "ft",
    ];
    let name = name.split(['(', '[']).next()?.to_lowercase();
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && !PLAIN.contains(word));
    match words.collect::<Vec<_>>()[..] {
        ["points", digit] => ["0", "1", "2"].iter().position(|name| *name == digit),
        [word] if word.len() == 1 => "xyz".find(word),
        _ => None,
    }
}
