//! Splitting the own cells into their children, which follow each other in the order of their parents.

use super::bisection::SplitEdges;
use super::entities::subentity;
use super::nodes::NewNodes;
use super::parents::Parents;
use crate::Shape;
use crate::grid::Storage;
use crate::grid::history::{Bisection, History};
use crate::grid::mesh::{Elements, Header, Kind};
use crate::grid::placement::Placement;
use crate::lagrange::children::{Centre, Child, DIAGONALS};
use crate::support::vec3;

pub(super) enum Rule<'a> {
    Uniform,
    Bisection(SplitEdges<'a>),
}

impl Rule<'_> {
    /// Lists the children of a cell or of one of its subentities. `diagonal` is for [`Child::uniform`].
    pub(super) fn children(&self, cell: usize, placement: &Placement, diagonal: usize, list: &mut Vec<&'static Child>) {
        list.clear();
        match self {
            Self::Uniform => list.extend(Child::uniform(placement.shape, diagonal)),
            Self::Bisection(edges) => edges.children(cell, placement, list),
        }
    }
}

pub(super) struct Children {
    /// Each still has its parent's tag.
    pub cells: Elements<u32>,
    /// How many each parent has.
    pub counts: Vec<u8>,
    pub parents: Parents,
    pub history: History,
}

pub(super) fn cells(old: &Storage, rule: &Rule<'_>, nodes: &mut NewNodes<'_>) -> Children {
    let mut all = Children {
        cells: Elements::new(old.dim),
        counts: vec![],
        parents: Parents::default(),
        history: History::default(),
    };
    let (mut children, mut lattice) = (Vec::new(), Vec::new());
    for cell in 0..old.ownership.own_cells {
        let header = old.cells.header(cell);
        let (shape, order) = (header.kind.shape, usize::from(header.kind.order));
        let has_choice = matches!(rule, Rule::Uniform) && shape == Shape::Tetrahedron;
        let diagonal = if has_choice { shortest_diagonal(old, cell, nodes) } else { 0 };
        rule.children(cell, Placement::upright(shape, old.dim, 0), diagonal, &mut children);

        if let Rule::Bisection(_) = rule {
            remember(old, cell, &children, all.cells.len(), &mut all.history);
        }
        if children.len() == 1 {
            all.cells.push(header, old.cells.nodes(cell).iter().map(|&node| nodes.keep(node)));
        } else {
            nodes.fill(cell, &children, &mut lattice);
            for child in &children {
                let header = Header { kind: Kind::complete(child.shape, order), ..header };
                all.cells.push(header, child.nodes(order).iter().map(|&place| lattice[usize::from(place)]));
            }
        }
        let parent = old.ownership.global(old.dim, cell);
        children.iter().for_each(|child| all.parents.push(parent, child));
        all.counts.push(children.len() as u8);
    }
    all
}

/// Of a tetrahedron's inner octahedron. Of equal ones, it is that with the edge whose corners have the lowest tags.
fn shortest_diagonal(old: &Storage, cell: usize, nodes: &mut NewNodes<'_>) -> usize {
    let precedence = |diagonal: &usize| {
        let edges = DIAGONALS[*diagonal];
        let [from, to] = edges.map(|number| nodes.centre(cell, Centre { dim: 1, number }) as usize);
        let length = vec3::norm(vec3::sub(nodes.coordinates[from], nodes.coordinates[to]));
        let [first, second] = edges.map(|number| subentity(&old.topology, cell, 1, number));
        (length.to_bits(), first.min(second))
    };
    (0..DIAGONALS.len()).min_by_key(precedence).expect("there are three")
}

/// Gives each child of a cell its history. `first` is the index of the first.
fn remember(old: &Storage, cell: usize, children: &[&Child], first: usize, history: &mut History) {
    let (corners, mut round) = (old.topology.of_cell(cell, 0), [Bisection::default(); 3]);
    for (child, index) in children.iter().zip(first..) {
        for (at, &cut) in child.cuts.iter().enumerate() {
            round[at] = Bisection::new(cut, corners[cut.kept] < corners[cut.replaced], at == 0);
        }
        history.set(index, old.history.of(cell), &round[..child.cuts.len()]);
    }
}
