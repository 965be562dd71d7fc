//! The `$Periodic` section: pairs of nodes, with or without the affine map from the master to its copy.

use super::format::Version;
use super::index::{Index, skip_section};
use super::scanner::Scanner;
use crate::Result;
use crate::grid::Transform;
use crate::grid::mesh::Notes;
use crate::grid::periodic::{Link, Sides};

/// Moves to the end mark. The mesh does not need its links, so if that mark is there, damage is only a warning.
pub(super) fn read(scanner: &mut Scanner<'_>, index: Option<&Index<'_>>, notes: &mut Notes) -> Result<()> {
    let start = scanner.at;
    let links = links(scanner).and_then(|links| scanner.expect_end("Periodic").map(|()| links));
    scanner.at = start;
    skip_section(scanner, "Periodic", index)?;
    match links {
        Ok(links) => notes.links.extend(links),
        Err(error) => notes.warnings.push(format!("the periodic links are damaged, and are ignored: {error}")),
    }
    Ok(())
}

fn links(scanner: &mut Scanner<'_>) -> Result<Vec<Link>> {
    let mut links = Vec::new();
    let (version, what) = (scanner.format.version, "the number of periodic links");
    let count = if version == Version::FourOne { scanner.size(what)? } else { scanner.int(what)?.unsigned_abs() };
    for _ in 0..count {
        let dim = scanner.dimension()?;
        let entities = [scanner.int("the tag of an entity")?, scanner.int("the tag of its master")?];
        let values = if version == Version::FourOne {
            scanner.size("the number of affine values")?
        } else if scanner.binary {
            // Here a count of −1 announces the map.
            if scanner.peek(8)?.starts_with(&[0xff; 8]) { scanner.size("a count").map(|_| 16)? } else { 0 }
        } else {
            if scanner.accept(b"Affine")? { 16 } else { 0 }
        };
        let affine = (0..values).map(|_| scanner.float("a value of the affine map")).collect::<Result<Vec<_>>>()?;
        let transform = match affine.as_chunks::<4>() {
            ([x, y, z, _], []) => {
                let rows = [x, y, z];
                Some(Transform::new(rows.map(|row| [row[0], row[1], row[2]]), rows.map(|row| row[3])))
            }
            // Without its 16 values, the map is fitted to the nodes.
            _ => None,
        };
        let count = scanner.size("the number of periodic nodes")?;
        let pairs = (0..count).map(|_| Ok([scanner.tag("a periodic node")?, scanner.tag("its master node")?]));
        links.push(Link { transform, sides: Sides::Nodes { dim, entities, pairs: pairs.collect::<Result<_>>()? } });
    }
    Ok(links)
}
