//! A standing connection to some neighbours, on which an exchange has a begin and an end and allocates nothing.

use super::Communicator;

/// The two messages of one exchange with another rank. That rank has a line to this one too.
pub(in crate::dist) struct Line {
    pub rank: usize,
    pub outgoing: Vec<u8>,
    /// Its length is that of the longest message that can come. A shorter one fills its start.
    pub incoming: Vec<u8>,
}

/// A transport's part of a [`Channel`]. It holds the lines while their messages travel, so that nothing can free them.
pub(super) trait Carrier {
    /// Sends without waiting.
    fn begin(&mut self, lines: Vec<Line>);
    /// Waits until every line has its incoming message.
    fn end(&mut self) -> Vec<Line>;
}

/// Its messages mix with no others, so other calls may come between a begin and its end.
pub(in crate::dist) struct Channel {
    /// `None` on a single rank.
    carrier: Option<Box<dyn Carrier>>,
    /// `None` between a begin and its end.
    lines: Option<Vec<Line>>,
    comm: Communicator,
}

impl Channel {
    /// Each `outgoing` message has its greatest length. All ranks must open their channels in the same order.
    pub(in crate::dist) fn open(comm: &Communicator, lines: Vec<Line>) -> Self {
        let number = comm.0.channels.replace(comm.0.channels.get() + 1);
        let carrier = comm.0.transport.clone().map(|transport| transport.carrier(number, &lines));
        Self { carrier, lines: Some(lines), comm: comm.clone() }
    }

    /// The lines, after the end of the exchange that was begun last.
    pub(in crate::dist) fn lines(&mut self) -> &mut [Line] {
        self.lines.get_or_insert_with(|| self.carrier.as_mut().expect("a carrier has taken the lines").end())
    }

    /// Lets `fill` write each outgoing message, and sends them.
    pub(in crate::dist) fn begin(&mut self, mut fill: impl FnMut(usize, &mut Vec<u8>)) {
        let (mut messages, mut bytes) = (0, 0);
        for (at, line) in self.lines().iter_mut().enumerate() {
            line.outgoing.clear();
            fill(at, &mut line.outgoing);
            (messages, bytes) = (messages + 1, bytes + line.outgoing.len());
        }
        self.comm.count_traffic(messages, bytes);
        if let Some(carrier) = &mut self.carrier {
            carrier.begin(self.lines.take().expect("the last exchange has ended"));
        }
    }
}
