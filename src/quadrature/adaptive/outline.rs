//! Where a box lies, and how it is to be sampled.

use super::span::Span;

#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub sector: usize,
    pub dim: usize,
    /// Those beyond the dimension are whole.
    pub spans: [Span; 3],
    /// Whether it stems from a box that was rough along several axes.
    pub is_oblique: bool,
    /// Whether more nodes gained little, the last time that it or an oblique ancestor was given some.
    pub raising_failed: bool,
}

impl Outline {
    pub(super) fn whole(sector: usize, dim: usize) -> Self {
        Self { sector, dim, spans: [Span::WHOLE; 3], is_oblique: false, raising_failed: false }
    }

    pub(super) fn with(mut self, axis: usize, span: Span) -> Self {
        self.spans[axis] = span;
        self
    }

    pub(super) fn spans(&self) -> &[Span] {
        &self.spans[..self.dim]
    }

    pub(super) fn nodes(&self) -> usize {
        self.spans().iter().map(|span| span.nodes).product()
    }

    /// The evaluations that it takes: its nodes, and the sentinels on each line of them.
    pub(super) fn cost(&self) -> usize {
        let nodes = self.nodes();
        nodes + self.spans().iter().map(|span| span.family.sentinels() * nodes / span.nodes).sum::<usize>()
    }

    /// In the cube.
    pub(super) fn volume(&self) -> f64 {
        self.spans().iter().map(|span| span.plain().width()).product()
    }
}
