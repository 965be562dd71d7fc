//! Warnings about groups that have a name but no elements. A solver would silently apply nothing to them.

use super::elements::Elements;
use super::groups::GroupSets;
use std::collections::{BTreeMap, BTreeSet};

/// A warning names at most so many groups.
const MAX_LISTED: usize = 10;

/// By dimension and tag.
pub(crate) type Names = BTreeMap<(usize, u32), String>;

/// For each name, whether one of these elements is in its group.
pub(crate) fn in_use<Node>(names: &Names, elements: &[Elements<Node>; 4], sets: &GroupSets) -> Vec<bool> {
    if names.is_empty() {
        return vec![];
    }
    let mut groups = BTreeSet::new();
    for (dim, elements) in elements.iter().enumerate() {
        let mut occurs = vec![false; sets.all().len()];
        elements.sets.iter().for_each(|&set| occurs[set as usize] = true);
        let occurring = sets.all().iter().zip(occurs).filter(|(_, occurs)| *occurs);
        groups.extend(occurring.flat_map(|(set, _)| set).map(|&group| (dim, group)));
    }
    names.keys().map(|group| groups.contains(group)).collect()
}

pub(crate) fn warnings(names: &Names, in_use: &[bool]) -> Vec<String> {
    // MSH 2.0 gives a name to its tag in every dimension, so one dimension with elements is enough.
    let mut used_anywhere = BTreeMap::new();
    for ((&(_, tag), name), &used) in names.iter().zip(in_use) {
        *used_anywhere.entry((tag, name)).or_insert(false) |= used;
    }
    let unused = used_anywhere.into_iter().filter(|(_, used)| !used).map(|(group, _)| group);
    let (untagged, empty): (Vec<_>, Vec<_>) = unused.partition(|&(tag, _)| tag == 0);
    let causes = [
        (untagged, "the tag 0, which stands for no group, and so no elements; number the groups from 1"),
        (empty, "no elements; the entities may not exist, or Mesh.SaveAll has dropped the groups, as it does in MSH 2"),
    ];
    let warning = |(groups, cause): (Vec<(u32, &String)>, &str)| {
        let listed: Vec<String> = groups.iter().take(MAX_LISTED).map(|(_, name)| format!("{name:?}")).collect();
        let listed = listed.join(", ");
        match groups.len() {
            0 => None,
            1 => Some(format!("the group {listed} has {cause}")),
            2..=MAX_LISTED => Some(format!("the groups {listed} have {cause}")),
            count => Some(format!("the groups {listed} and {} more have {cause}", count - MAX_LISTED)),
        }
    };
    causes.into_iter().filter_map(warning).collect()
}
