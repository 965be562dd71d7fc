//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use curvgrid::dist;
use std::path::PathBuf;

/// Measure, check, search and convert curved Gmsh meshes.
#[derive(Parser)]
#[command(
    name = "curvgrid",
    version,
    after_help = "Exit status: 0 success; 1 `check` found faults; 2 wrong usage or an unusable file."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub verb: Verb,
    #[command(flatten, next_help_heading = "Options of every command")]
    pub common: Common,
}

#[derive(Args)]
pub struct Common {
    /// Threads for each rank [default: all cores on one rank, else 1]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Report the time of each stage
    #[arg(long, global = true)]
    pub timings: bool,
    /// Log each stage, with the time and the rank
    #[arg(long, short, global = true, conflicts_with = "quiet")]
    pub verbose: bool,
    /// Show no warnings and no progress
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Write each rank's memory over time as CSV
    #[arg(long, global = true, value_name = "OUT.csv")]
    pub memory_log: Option<PathBuf>,
    /// How cells are spread over ranks
    #[arg(long, global = true, default_value = "hilbert")]
    partitioner: Partitioner,
    /// Which neighbours of its cells each rank copies
    #[arg(long, global = true, default_value = "facet")]
    ghosts: Ghosts,
    /// The number of layers of ghosts
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    ghost_layers: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Partitioner {
    Hilbert,
    Parmetis,
    Block,
    File,
}

#[derive(Clone, Copy, ValueEnum)]
enum Ghosts {
    None,
    Facet,
    Vertex,
}

impl Common {
    pub fn distribution(&self) -> dist::Options<'static> {
        let partitioner = match self.partitioner {
            Partitioner::Hilbert => dist::Partitioner::Hilbert,
            Partitioner::Parmetis => dist::Partitioner::ParMetis,
            Partitioner::Block => dist::Partitioner::Block,
            Partitioner::File => dist::Partitioner::File,
        };
        let ghosts = match self.ghosts {
            Ghosts::None => dist::Ghosts::None,
            Ghosts::Facet => dist::Ghosts::Facet,
            Ghosts::Vertex => dist::Ghosts::Vertex,
        };
        dist::Options::new().partitioner(partitioner).ghosts(ghosts, self.ghost_layers)
    }
}

#[derive(Subcommand)]
pub enum Verb {
    /// Count and measure a mesh and its groups
    Info(Info),
    /// Prove each cell valid or invalid, and find folds, gaps, overlaps, unglued parts and flipped normals
    Check(Check),
    /// Find the cell and the local coordinates of each point in a table
    Locate(Locate),
    /// Write a mesh for ParaView
    Convert(Convert),
}

impl Verb {
    pub fn mesh(&self) -> &PathBuf {
        match self {
            Self::Info(Info { mesh, .. }) | Self::Check(Check { mesh, .. }) => mesh,
            Self::Locate(Locate { mesh, .. }) | Self::Convert(Convert { mesh, .. }) => mesh,
        }
    }
}

#[derive(Args)]
pub struct Info {
    /// A Gmsh file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Add the volume as an exact fraction
    #[arg(long)]
    pub exact: bool,
    /// Add the spread of volume, size, curvature and det J ratio, with the worst cells
    #[arg(long)]
    pub quality: bool,
    /// Write a self-contained page with plots
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Check {
    /// A Gmsh file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Exit with 1 on overlaps, unglued facets and flipped facets too
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Locate {
    /// A Gmsh file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// A text table with one point in each row; `-` for standard input
    pub points: PathBuf,
    /// Print JSON instead of CSV
    #[arg(long)]
    pub json: bool,
    /// How far outside a cell a point may lie, as a share of the cell's size
    #[arg(long, value_name = "T", default_value = "1e-10", allow_hyphen_values = true)]
    pub tolerance: f64,
    /// Give a point outside the mesh its nearest point in the mesh, and add each point's distance
    #[arg(long)]
    pub nearest: bool,
}

#[derive(Args)]
pub struct Convert {
    /// A Gmsh file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// The file to write: .vtu, .pvtu or .vtk
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// Write straight pieces, N along each edge; `auto` for as many as the cell's order
    #[arg(long, value_name = "N", value_parser = pieces)]
    pub subdivide: Option<Pieces>,
    /// Shrink each entity towards its centre by this share, up to 0.99
    #[arg(long, value_name = "F", default_value_t = 0.0, allow_hyphen_values = true)]
    pub explode: f64,
    /// Move boundary facets away from the origin by this share; adds the domain boundary if no facets are chosen
    #[arg(long, value_name = "F", default_value_t = 0.0, allow_hyphen_values = true)]
    pub magnify: f64,
    /// What to write; `edges` alone is a wireframe
    #[arg(long, value_delimiter = ',', default_value = "cells")]
    pub entities: Vec<Entities>,
    /// The partition types to write
    #[arg(long, value_delimiter = ',', default_value = "interior,process-boundary")]
    pub partition_types: Vec<PartitionTypes>,
    /// Add each cell's volume, size, curvature and det J ratio
    #[arg(long)]
    pub quality: bool,
    /// Add each cell's validity: 1 valid, 0 undecided, -1 invalid
    #[arg(long)]
    pub validity: bool,
    /// Write text instead of binary
    #[arg(long, conflicts_with = "compress")]
    pub ascii: bool,
    /// Compress with zlib
    #[arg(long)]
    pub compress: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Entities {
    Cells,
    Facets,
    Edges,
    Corners,
    /// The facets of the domain boundary
    Boundary,
    /// The facets in a group that are not on the domain boundary
    InteriorBoundary,
    /// The facets between ranks
    ProcessBoundary,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum PartitionTypes {
    Interior,
    ProcessBoundary,
    Ghost,
}

/// `None` for the cell's order.
#[derive(Clone, Copy)]
pub struct Pieces(pub Option<usize>);

fn pieces(text: &str) -> Result<Pieces, &'static str> {
    (text != "auto").then(|| text.parse()).transpose().map(Pieces).map_err(|_| "it must be a whole number, or `auto`")
}
