//! Disjoint sets, whose members are each either like their set's root or opposite to it.

/// For each member its parent, and whether it is opposite to that.
pub(crate) struct Forest(Vec<(usize, bool)>);

impl Forest {
    /// Each member is alone.
    pub(crate) fn new(members: usize) -> Self {
        Self((0..members).map(|member| (member, false)).collect())
    }

    /// The root of a member's set, and whether the member is opposite to it.
    pub(crate) fn root(&mut self, mut member: usize) -> (usize, bool) {
        let mut is_opposite = false;
        while self.0[member].0 != member {
            // Skipping every other step keeps the paths short.
            let (parent, from_parent) = self.0[member];
            self.0[member] = (self.0[parent].0, from_parent ^ self.0[parent].1);
            is_opposite ^= self.0[member].1;
            member = self.0[member].0;
        }
        (member, is_opposite)
    }

    /// Members of one set stay as they are.
    pub(crate) fn join(&mut self, a: usize, b: usize, are_opposite: bool) {
        let [(a, from_a), (b, from_b)] = [a, b].map(|member| self.root(member));
        if a != b {
            self.0[a.max(b)] = (a.min(b), from_a ^ from_b ^ are_opposite);
        }
    }
}
