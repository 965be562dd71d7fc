//! Disjoint sets (union-find), whose members are each either like their set's root or opposite to it.

/// For each member the way to its parent. A root is its own.
pub(crate) struct Forest(Vec<Link>);

#[derive(Clone, Copy)]
struct Link {
    parent: usize,
    is_opposite: bool,
}

impl Forest {
    /// Each member is alone.
    pub(crate) fn new(members: usize) -> Self {
        Self((0..members).map(|member| Link { parent: member, is_opposite: false }).collect())
    }

    /// The root of a member's set, and whether the member is opposite to it.
    pub(crate) fn root(&mut self, mut member: usize) -> (usize, bool) {
        let mut is_opposite = false;
        while self.0[member].parent != member {
            // Skipping every other step keeps the paths short.
            let first = self.0[member];
            let second = self.0[first.parent];
            let both = Link { parent: second.parent, is_opposite: first.is_opposite ^ second.is_opposite };
            self.0[member] = both;
            is_opposite ^= both.is_opposite;
            member = both.parent;
        }
        (member, is_opposite)
    }

    /// Members of one set stay as they are.
    pub(crate) fn join(&mut self, a: usize, b: usize, are_opposite: bool) {
        let [(a, from_a), (b, from_b)] = [a, b].map(|member| self.root(member));
        if a != b {
            self.0[a.max(b)] = Link { parent: a.min(b), is_opposite: from_a ^ from_b ^ are_opposite };
        }
    }
}
