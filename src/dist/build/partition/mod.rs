//! Choosing each cell's rank.

mod centres;
mod dual;
#[cfg(feature = "parmetis")]
mod parmetis;
#[cfg(feature = "parmetis")]
mod rows;
#[cfg(feature = "parmetis")]
mod scotch;
mod weights;

use super::share::Share;
use crate::dist::{CellInfo, Communicator, Options, Partitioner};
use crate::{Error, ErrorKind, Result};
use centres::Centres;
use dual::DualGraph;
use weights::Weights;

pub(in crate::dist) fn expect_available(options: &Options<'_>) -> Result<()> {
    if options.partitioner == Partitioner::ParMetis && options.custom.is_none() && !cfg!(feature = "parmetis") {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "this build has no ParMETIS; build with the feature `parmetis`",
        ));
    }
    Ok(())
}

/// The rank of each cell of the share. **Collective.**
pub(super) fn ranks(comm: &Communicator, share: &mut Share, options: &Options<'_>) -> Result<Vec<u32>> {
    let mut partitioning = Partitioning::new(comm, share, options);
    if let Some(assign) = &options.custom {
        return partitioning.as_assigned(assign);
    }
    if let Some(weigh) = &options.weights {
        let weighed = partitioning.infos().map(|cell| (cell.tag, weigh(&cell))).collect();
        partitioning.weights = Some(weights::rounded(comm, weighed)?);
    }
    let ranks = match options.partitioner {
        Partitioner::Hilbert => partitioning.along_curve(),
        Partitioner::Block => partitioning.in_blocks(),
        Partitioner::File => partitioning.as_in_file(),
        #[cfg(feature = "parmetis")]
        Partitioner::ParMetis => partitioning.by_graph()?,
        #[cfg(not(feature = "parmetis"))]
        Partitioner::ParMetis => return expect_available(options).map(|()| vec![]),
    };
    let warning = partitioning.warning;
    share.notes.warnings.extend(warning.map(String::from));
    Ok(ranks)
}

/// What is known of a share's cells. Each way to partition them is **collective**, and returns the rank of each cell.
struct Partitioning<'a> {
    comm: &'a Communicator,
    share: &'a Share,
    /// These two cost messages, so they are there only if the partitioner or a function of the caller needs them.
    centres: Option<Centres>,
    graph: Option<DualGraph>,
    weights: Option<Vec<Weights>>,
    warning: Option<&'static str>,
}

impl<'a> Partitioning<'a> {
    fn new(comm: &'a Communicator, share: &'a Share, options: &Options<'_>) -> Self {
        let has_function = options.custom.is_some() || options.weights.is_some();
        let centres = (has_function || options.partitioner == Partitioner::Hilbert).then(|| Centres::new(comm, share));
        let graph = (has_function || options.partitioner == Partitioner::ParMetis)
            .then(|| DualGraph::new(comm, &share.cells.elements, &share.cells.node_tags));
        Self { comm, share, centres, graph, weights: None, warning: None }
    }

    fn cell_count(&self) -> usize {
        self.share.cells.elements.len()
    }

    /// For the caller's functions.
    fn infos(&self) -> impl Iterator<Item = CellInfo<'_>> {
        let (centres, graph) = self.centres.as_ref().zip(self.graph.as_ref()).expect("a function needs both");
        let cells = &self.share.cells.elements;
        (0..cells.len()).map(move |cell| CellInfo {
            index: cell,
            global_index: self.share.cells.global.get(cell),
            tag: cells.tags[cell],
            shape: cells.shape(cell),
            order: cells.order(cell),
            groups: self.share.sets.get(cells.sets[cell]),
            centre: centres.get(cell),
            boundary_facets: graph.boundary_facets[cell].into(),
        })
    }

    fn cut_evenly(&self, places: &[u64]) -> Vec<u32> {
        weights::cut_evenly(self.comm, places, &self.share.cells.global, self.weights.as_deref())
    }

    fn places_on_curve(&mut self) -> Vec<u64> {
        self.centres.take().unwrap_or_else(|| Centres::new(self.comm, self.share)).on_curve(self.comm)
    }

    fn along_curve(&mut self) -> Vec<u32> {
        let places = self.places_on_curve();
        self.cut_evenly(&places)
    }

    /// With all cells in one place, their global indices order them.
    fn in_blocks(&self) -> Vec<u32> {
        self.cut_evenly(&vec![0; self.cell_count()])
    }

    fn as_assigned(&self, assign: &dyn Fn(&CellInfo<'_>) -> usize) -> Result<Vec<u32>> {
        let size = self.comm.size();
        let checked = |cell: CellInfo<'_>| match assign(&cell) {
            rank if rank < size => Ok(rank as u32),
            rank => {
                Err(Error::argument(format!("cell {} is assigned to rank {rank}, but there are only {size}", cell.tag)))
            }
        };
        self.comm.agree(self.infos().map(checked).collect())
    }

    fn as_in_file(&mut self) -> Vec<u32> {
        let (cells, size) = (&self.share.cells.elements, self.comm.size() as u64);
        // They count from 1, with 0 for none.
        let parts: Vec<u64> = (0..cells.len()).map(|cell| cells.header(cell).partition.into()).collect();
        let count = self.comm.greatest(parts.iter().copied().max().unwrap_or(0)).max(size);
        let rank = |(&part, block): (&u64, u32)| if part == 0 { block } else { ((part - 1) * size / count) as u32 };
        let ranks = parts.iter().zip(self.in_blocks()).map(rank).collect();
        if self.comm.any(parts.contains(&0)) {
            self.warning = Some("cells that the file puts in no partition are spread in blocks");
        }
        ranks
    }

    #[cfg(feature = "parmetis")]
    fn by_graph(&mut self) -> Result<Vec<u32>> {
        let Some(entry) = parmetis::Entry::choose(self.comm)? else {
            self.warning = Some(
                "this PT-Scotch needs MPI_THREAD_MULTIPLE or SCOTCH_PTHREAD_NUMBER=1, so the cells are spread along a \
                 Hilbert curve",
            );
            return Ok(self.along_curve());
        };
        let weights = self.weights.clone().unwrap_or_else(|| vec![weights::EQUAL; self.cell_count()]);
        let graph = self.graph.take().expect("it was built for this");
        let Some(ranks) = parmetis::ranks(self.comm, entry, graph, &weights)? else { return Ok(self.in_blocks()) };
        if parmetis::is_balanced(self.comm, &ranks, &weights) {
            return Ok(ranks);
        }
        // PT-Scotch knows only one weight. A curve that runs through each part in turn is cut near their borders.
        let part_by_part = |(place, rank): (u64, u32)| u64::from(rank) << 32 | place >> 32;
        let places: Vec<u64> = self.places_on_curve().into_iter().zip(ranks).map(part_by_part).collect();
        Ok(self.cut_evenly(&places))
    }
}
