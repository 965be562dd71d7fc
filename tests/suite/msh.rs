//! A writer of linear meshes in the forms of MSH that Gmsh itself does not write.

use crate::meshes::Lists;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    pub version: &'static str,
    pub binary: bool,
    pub big_endian: bool,
    pub size: usize,
}

pub fn text(version: &'static str) -> Form {
    Form { version, binary: false, big_endian: false, size: 8 }
}

pub fn forms() -> Vec<Form> {
    let mut forms: Vec<Form> = ["1", "2", "2.1", "2.200000", "4", "4.1"].map(text).into();
    for (version, size) in [("2.2", 8), ("4", 8), ("4.1", 8), ("4.1", 4)] {
        forms.extend([false, true].map(|big_endian| Form { version, binary: true, big_endian, size }));
    }
    forms
}

struct Writer(Form, Vec<u8>);

impl Writer {
    fn line(&mut self, text: &str) {
        self.1.extend(format!("{text}\n").bytes());
    }

    /// Each field is a letter and a value: `i` an int, `s` a size, `t` a tag, and `f` the bits of a float.
    fn record(&mut self, fields: impl IntoIterator<Item = (char, u64)>) {
        let Form { version, binary, big_endian, size } = self.0;
        for (kind, value) in fields {
            let width = match kind {
                'f' => 8,
                's' => size,
                't' if version == "4.1" => size,
                _ => 4,
            };
            match (binary, kind) {
                (false, 'f') => self.1.extend(format!("{:?} ", f64::from_bits(value)).bytes()),
                (false, _) => self.1.extend(format!("{value} ").bytes()),
                _ if big_endian => self.1.extend(&value.to_be_bytes()[8 - width..]),
                _ => self.1.extend(&value.to_le_bytes()[..width]),
            }
        }
        self.1.extend((!binary).then_some(b'\n'));
    }

    fn end(&mut self, section: &str) {
        self.line(&format!("{}$End{section}", if self.0.binary { "\n" } else { "" }));
    }
}

/// The types of the linear elements, by dimension.
const TYPES: [u64; 4] = [15, 1, 2, 4];

fn write_version_1(lists: &Lists) -> Vec<u8> {
    let mut out = Writer(text("1"), vec![]);
    out.line(&format!("$NOD\n{}", lists.nodes.len()));
    lists.nodes.iter().for_each(|(tag, [x, y, z])| out.line(&format!("{tag} {x:?} {y:?} {z:?}")));
    out.line(&format!("$ENDNOD\n$ELM\n{}", lists.elements.len()));
    for element in &lists.elements {
        let head = [element.tag, TYPES[element.dim], element.groups[0].into(), 1, element.nodes.len() as u64];
        out.record(head.iter().chain(&element.nodes).map(|&number| ('i', number)));
    }
    out.line("$ENDELM");
    out.1
}

/// Each element must be linear, and in one group.
pub fn write(lists: &Lists, form: Form) -> Vec<u8> {
    if form.version == "1" {
        return write_version_1(lists);
    }
    let (mut out, old, newest) = (Writer(form, vec![]), form.version.starts_with('2'), form.version == "4.1");
    out.line(&format!("$MeshFormat\n{} {} {}", form.version, u8::from(form.binary), form.size));
    if form.binary {
        out.record([('i', 1)]);
    }
    out.end("MeshFormat");
    let blocks: Vec<_> = lists.elements.chunk_by(|a, b| (a.dim, &a.groups) == (b.dim, &b.groups)).collect();
    let (kind, floats) = (|dim: usize| TYPES[dim], |point: [f64; 3]| point.map(|x| ('f', x.to_bits())));
    let header = |out: &mut Writer, blocks: usize, count: usize| match old {
        true => out.line(&count.to_string()),
        false => out.record([blocks as u64, count as u64, 0, 0].map(|n| ('s', n)).into_iter().take(if newest {
            4
        } else {
            2
        })),
    };
    let block = |out: &mut Writer, dim: usize, entity: u32, third: u64, count: usize| {
        let [first, second] = if newest { [dim as u64, entity.into()] } else { [entity.into(), dim as u64] };
        out.record([('i', first), ('i', second), ('i', third), ('s', count as u64)]);
    };
    if !old {
        let entities: std::collections::BTreeSet<_> =
            blocks.iter().map(|block| (block[0].dim, block[0].groups[0])).collect();
        out.line("$Entities");
        out.record((0..4).map(|dim| ('s', entities.iter().filter(|entity| entity.0 == dim).count() as u64)));
        for (dim, group) in entities {
            let bounds = vec![('f', 0); if dim == 0 && newest { 3 } else { 6 }];
            out.record(
                [('i', group.into())]
                    .into_iter()
                    .chain(bounds)
                    .chain([('s', 1), ('i', group.into())])
                    .chain((dim > 0).then_some(('s', 0))),
            );
        }
        out.end("Entities");
    }
    out.line("$Nodes");
    header(&mut out, 1, lists.nodes.len());
    if !old {
        block(&mut out, 3, 1, 0, lists.nodes.len());
    }
    lists.nodes.iter().filter(|_| newest).for_each(|node| out.record([('t', node.0)]));
    lists
        .nodes
        .iter()
        .for_each(|&(tag, point)| out.record((!newest).then_some(('t', tag)).into_iter().chain(floats(point))));
    out.end("Nodes");
    out.line("$Elements");
    header(&mut out, blocks.len(), lists.elements.len());
    for elements in blocks {
        let (dim, group) = (elements[0].dim, elements[0].groups[0]);
        if !old {
            block(&mut out, dim, group, kind(dim), elements.len());
        } else if form.binary {
            out.record([kind(dim), elements.len() as u64, 2].map(|n| ('i', n)));
        }
        for element in elements {
            let tags = [kind(dim), 2, group.into(), 1].map(|n| ('i', n));
            let tags = &tags[if old { 2 * usize::from(form.binary) } else { 4 }..];
            out.record(
                [('t', element.tag)]
                    .into_iter()
                    .chain(tags.iter().copied())
                    .chain(element.nodes.iter().map(|&node| ('t', node))),
            );
        }
    }
    out.end("Elements");
    out.1
}
