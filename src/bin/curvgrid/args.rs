//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use curvgrid::dist;
use curvgrid::io::ReadOptions;
use std::path::PathBuf;

/// Measure, check, search, convert, refine and mend curved meshes and their fields.
#[derive(Parser)]
#[command(
    name = "curvgrid",
    version,
    after_help = "Exit status: 0 success; 1 `check` found faults, or `mend` left some; 2 wrong usage or an unusable file."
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
    /// Give the values of a mesh's fields at each point in a table
    Probe(Probe),
    /// Write a mesh and its fields for Gmsh or ParaView, perhaps in another order
    Convert(Convert),
    /// Write one mesh with the fields of another at its nodes
    Transfer(Transfer),
    /// Split all cells, or bisect some, and keep the curved body
    Refine(Refine),
    /// Untangle invalid and folded cells; also glue parts and orient cells
    Mend(Mend),
}

impl Verb {
    /// The mesh that the command works on.
    pub fn mesh(&self) -> &PathBuf {
        match self {
            Self::Info(Info { mesh, .. }) | Self::Check(Check { mesh, .. }) => mesh,
            Self::Locate(Locate { mesh, .. }) | Self::Convert(Convert { mesh, .. }) => mesh,
            Self::Probe(Probe { locate, .. }) => &locate.mesh,
            Self::Transfer(Transfer { onto, .. }) => onto,
            Self::Refine(Refine { mesh, .. }) | Self::Mend(Mend { mesh, .. }) => mesh,
        }
    }

    /// How that mesh is read.
    pub fn read_options(&self) -> ReadOptions {
        match self {
            Self::Info(_) => ReadOptions::new().list_fields(),
            Self::Check(_) => ReadOptions::new().allow_repeated_corners(),
            Self::Locate(_) => ReadOptions::new(),
            Self::Probe(Probe { fields, .. }) | Self::Convert(Convert { fields, .. }) => fields.read_options(),
            Self::Refine(Refine { fields, .. }) | Self::Mend(Mend { fields, .. }) => fields.read_options(),
            Self::Transfer(_) => ReadOptions::new().fields(),
        }
    }

    /// The file that is read beside that mesh.
    pub fn second_input(&self) -> Option<&PathBuf> {
        match self {
            Self::Locate(locate) | Self::Probe(Probe { locate, .. }) => Some(&locate.points),
            Self::Transfer(Transfer { from, .. }) => Some(from),
            Self::Refine(Refine { cells, .. }) => cells.as_ref(),
            Self::Info(_) | Self::Check(_) | Self::Convert(_) | Self::Mend(_) => None,
        }
    }

    /// The mesh that is written.
    pub fn destination(&self) -> Option<&Destination> {
        match self {
            Self::Convert(Convert { destination, .. })
            | Self::Transfer(Transfer { destination, .. })
            | Self::Refine(Refine { destination, .. })
            | Self::Mend(Mend { destination, .. }) => Some(destination),
            Self::Info(_) | Self::Check(_) | Self::Locate(_) | Self::Probe(_) => None,
        }
    }
}

#[derive(Args)]
pub struct Info {
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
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
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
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
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// A text table with one point in each row; `-` for standard input
    pub points: PathBuf,
    /// Print JSON instead of CSV
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Search {
    /// How far outside a cell a point may lie, as a share of the cell's size
    #[arg(long, value_name = "T", default_value = "1e-10", allow_hyphen_values = true)]
    pub tolerance: f64,
    /// Give a point outside the mesh its nearest point in the mesh
    #[arg(long)]
    pub nearest: bool,
}

#[derive(Args)]
pub struct Probe {
    #[command(flatten)]
    pub locate: Locate,
    #[command(flatten)]
    pub fields: FieldChoice,
}

#[derive(Args)]
pub struct FieldChoice {
    /// Take only this field; may be given several times [default: all]
    #[arg(long = "field", value_name = "NAME")]
    pub names: Vec<String>,
    /// Take only the time step with this number [default: all for a .msh, else the last]
    #[arg(long, value_name = "N")]
    pub step: Option<usize>,
}

impl FieldChoice {
    pub fn read_options(&self) -> ReadOptions {
        if self.names.is_empty() {
            return ReadOptions::new().fields();
        }
        self.names.iter().fold(ReadOptions::new(), ReadOptions::field)
    }
}

#[derive(Args)]
pub struct Convert {
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// Give all cells this order; a higher one keeps the geometry and the fields
    #[arg(long, value_name = "P", value_parser = value_parser!(u8).range(1..=10))]
    pub order: Option<u8>,
    #[command(flatten)]
    pub fields: FieldChoice,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Transfer {
    /// The mesh that has the fields; `-` for standard input
    pub from: PathBuf,
    /// The mesh that gets them; `-` for standard input
    pub onto: PathBuf,
    /// Print the names of the fields and the number of nodes outside, as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub fields: FieldChoice,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Refine {
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// The number of rounds
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub times: usize,
    /// Bisect the cell that holds this point
    #[arg(long, value_name = "X,Y,Z", group = "choice", value_parser = point, allow_hyphen_values = true)]
    pub near: Option<[f64; 3]>,
    /// Also bisect the cells with a corner so near to that point
    #[arg(long, value_name = "R", requires = "near", conflicts_with_all = ["group", "cells"], value_parser = length, allow_hyphen_values = true)]
    pub radius: Option<f64>,
    /// Bisect the cells of this physical group, or those that have one of its faces, edges or corners
    #[arg(long, value_name = "NAME_OR_TAG", group = "choice")]
    pub group: Option<String>,
    /// Bisect the cells whose tags this file lists, and then their children; `-` for standard input
    #[arg(long, value_name = "FILE", group = "choice")]
    pub cells: Option<PathBuf>,
    /// Print the numbers of cells as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub fields: FieldChoice,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Mend {
    /// A Gmsh or VTK file, which may be gzipped; `-` for standard input
    pub mesh: PathBuf,
    /// Where nothing else helps, also move nodes on the boundary and on groups, but no corners of cells
    #[arg(long)]
    pub move_boundary: bool,
    /// Merge the nodes of the boundary that coincide
    #[arg(long)]
    pub glue: bool,
    /// Make det J positive; in a larger space, make the normals agree
    #[arg(long)]
    pub orient: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub fields: FieldChoice,
    #[command(flatten)]
    pub destination: Destination,
}

/// Coordinates that are left out are zero.
fn point(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(finite).collect();
    let numbers =
        numbers.filter(|numbers| numbers.len() <= 3).ok_or("it must be up to three numbers, as in 0.5,0,-1")?;
    Ok(std::array::from_fn(|axis| numbers.get(axis).copied().unwrap_or(0.0)))
}

fn length(text: &str) -> Result<f64, &'static str> {
    finite(text).filter(|&length| length >= 0.0).ok_or("it must be a number, and not negative")
}

fn finite(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

#[derive(Args)]
pub struct Destination {
    /// The file to write: .msh, .vtu, .pvtu or .vtk
    #[arg(value_name = "OUT")]
    pub path: PathBuf,
    /// Write text instead of binary
    #[arg(long, conflicts_with = "compress")]
    pub ascii: bool,
    /// The version of a .msh [default: 4.1]
    #[arg(long, value_name = "V")]
    pub msh_version: Option<MshVersion>,
    #[command(flatten, next_help_heading = "Options for VTK files")]
    pub vtk: VtkOptions,
}

impl Destination {
    fn has_extension(&self, extension: &str) -> bool {
        self.path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    pub fn is_msh(&self) -> bool {
        self.has_extension("msh")
    }

    /// Whether the name tells a format, and all options belong to it.
    pub fn check(&self) -> Result<(), String> {
        let complaint = if self.is_msh() {
            self.vtk.first_given().map(|option| format!("{option} is only for .vtu, .pvtu and .vtk"))
        } else if ["vtu", "pvtu", "vtk"].iter().any(|extension| self.has_extension(extension)) {
            self.msh_version.map(|_| "--msh-version is only for .msh".into())
        } else {
            Some("the name must end in .msh, .vtu, .pvtu or .vtk".into())
        };
        complaint.map_or(Ok(()), |complaint| Err(format!("{}: {complaint}", self.path.display())))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MshVersion {
    #[value(name = "4.1")]
    V4_1,
    #[value(name = "2.2")]
    V2_2,
}

#[derive(Args)]
pub struct VtkOptions {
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
    /// Compress with zlib
    #[arg(long)]
    pub compress: bool,
}

impl VtkOptions {
    /// The first option that differs from its default.
    fn first_given(&self) -> Option<&'static str> {
        let options = [
            ("--subdivide", self.subdivide.is_some()),
            ("--explode", self.explode != 0.0),
            ("--magnify", self.magnify != 0.0),
            ("--entities", self.entities != [Entities::Cells]),
            ("--partition-types", self.partition_types != [PartitionTypes::Interior, PartitionTypes::ProcessBoundary]),
            ("--quality", self.quality),
            ("--validity", self.validity),
            ("--compress", self.compress),
        ];
        options.into_iter().find(|&(_, is_given)| is_given).map(|(option, _)| option)
    }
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
