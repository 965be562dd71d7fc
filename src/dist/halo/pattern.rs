//! Who sends which rows to whom in a halo's exchange, and how the rows that arrive combine.
//!
//! The copies of one item form a *class*. Some of them *give*: the owner's in an update, and all that count in a sum.
//! Each giver goes straight to every rank that has a copy, so an exchange is one round. All ranks combine the givers in
//! the order of the class, and so get the same bits.

use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::support::lists::Lists;
use std::collections::BTreeMap;

/// An item here whose original is another item: on another rank, or its periodic master.
pub(super) struct Follower {
    pub item: u32,
    /// Whether its values count in a sum.
    pub counts: bool,
    /// The original's rank and global index.
    pub owner: usize,
    pub original: u64,
}

/// One copy of an item.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub rank: usize,
    pub item: u32,
    pub counts: bool,
}

wire_fields! { Member { rank, item, counts } }

/// The original comes first, and then the others by rank and index.
pub(super) type Class = Vec<Member>;

/// The classes that have a member here. `find` gives the item of an original that this rank owns. **Collective.**
pub(super) fn classes(comm: &Communicator, followers: &[Follower], find: &dyn Fn(u64) -> u32) -> Vec<Class> {
    let rank = comm.rank();
    let reports = comm.route(
        followers
            .iter()
            .map(|&Follower { item, counts, owner, original }| (owner, (original, Member { rank, item, counts }))),
    );
    let mut owned = BTreeMap::<u64, Class>::new();
    for (_, (original, member)) in reports.records() {
        owned.entry(original).or_insert_with(|| vec![Member { rank, item: find(original), counts: true }]).push(member);
    }
    let to_members = owned.into_values().flat_map(|mut class| {
        class[1..].sort_unstable();
        ascending(class.iter().map(|member| member.rank)).into_iter().map(move |rank| (rank, class.clone()))
    });
    comm.route(to_members).records().map(|(_, class)| class).collect()
}

pub(super) fn ascending<T: Ord>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_unstable();
    values.dedup();
    values
}

/// A row of a message.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    /// The sender's place among the ranks of the pattern.
    pub sender: u32,
    pub row: u32,
}

/// One kind of exchange among some ranks. This rank is one of them, and sends to itself too.
pub(super) struct Pattern {
    /// For each rank, the items whose rows go there, ascending.
    pub sends: Vec<Vec<u32>>,
    /// For each rank, the number of rows that come from there.
    pub arrivals: Vec<usize>,
    /// The items that change, and for each the rows that make its new value.
    pub targets: Vec<u32>,
    pub terms: Lists<Term>,
}

impl Pattern {
    /// `givers` picks those of a class.
    pub(super) fn new(rank: usize, ranks: &[usize], classes: &[Class], givers: fn(&Class) -> Vec<Member>) -> Self {
        let place = |rank: usize| ranks.binary_search(&rank).expect("the ranks are those of the classes");
        let (mut sends, mut receives) = (vec![Vec::new(); ranks.len()], vec![Vec::new(); ranks.len()]);
        let mut sums = Vec::new();
        for class in classes {
            let givers = givers(class);
            // A copy that is the only giver has its value already.
            for taker in class.iter().filter(|&&member| givers != [member]) {
                let own_givers = givers.iter().filter(|giver| giver.rank == rank);
                sends[place(taker.rank)].extend(own_givers.map(|giver| giver.item));
                if taker.rank == rank {
                    givers.iter().for_each(|giver| receives[place(giver.rank)].push(giver.item));
                    sums.push((taker.item, givers.clone()));
                }
            }
        }
        let [sends, receives]: [Vec<Vec<u32>>; 2] =
            [sends, receives].map(|lists| lists.into_iter().map(|items| ascending(items.into_iter())).collect());

        let term = |giver: &Member| {
            let sender = place(giver.rank);
            let row = receives[sender].binary_search(&giver.item).expect("every giver was listed");
            Term { sender: sender as u32, row: row as u32 }
        };
        sums.sort_unstable_by_key(|&(item, _)| item);
        let mut terms = Lists::default();
        for (_, givers) in &sums {
            terms.push(givers.len()).iter_mut().zip(givers).for_each(|(slot, giver)| *slot = term(giver));
        }
        let (arrivals, targets) = (receives.iter().map(Vec::len).collect(), sums.iter().map(|sum| sum.0).collect());
        Self { sends, arrivals, targets, terms }
    }
}
