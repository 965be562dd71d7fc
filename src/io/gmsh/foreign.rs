//! Naming what a file is, when it is no Gmsh mesh. Many programs call their own formats `.msh`.

use crate::io::source::excerpt;
use std::path::Path;

/// Formats that are known by how one of their first lines starts, in lower case.
const LINE_STARTS: [(&str, &str); 19] = [
    ("** gambit neutral file", "a Gambit neutral file"),
    ("meshversionformatted", "a Medit mesh"),
    ("mfem mesh", "an MFEM mesh"),
    ("mfem nc mesh", "an MFEM mesh"),
    ("mshid", "a JIGSAW mesh"),
    ("mshx1", "an Orbiter model"),
    ("!header", "a FrontISTR mesh"),
    ("!node", "a FrontISTR mesh"),
    ("*heading", "an Abaqus input file"),
    ("*keyword", "an LS-DYNA input file"),
    ("*node", "an Abaqus input file"),
    ("mesh3d", "a Netgen mesh"),
    ("ndime=", "an SU2 mesh"),
    ("foamfile", "an OpenFOAM file"),
    ("facet normal", "an STL surface"),
    ("# vtk datafile", "a VTK file"),
    ("<vtkfile", "a VTK file"),
    ("<!doctype html", "a web page"),
    ("<html", "a web page"),
];

/// Binary formats, by the offset and the bytes of their mark.
const MARKS: [(usize, &[u8], &str); 2] =
    [(0, b"\x89HDF", "an HDF5 file, such as Fluent's .msh.h5, MED or CGNS"), (257, b"ustar", "a tar archive")];

/// The cause and the remedy, from the first bytes of a file that has no line `$MeshFormat`.
pub(super) fn describe(head: &[u8], path: Option<&Path>) -> String {
    let has = |word: &str| memchr::memmem::find(head, word.as_bytes()).is_some();
    let is_script = path.and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case("geo"))
        || ["Point(", "Point (", "SetFactory", "Physical ", "Merge \""].into_iter().any(has);
    if head.trim_ascii().is_empty() {
        "the file is empty".to_owned()
    } else if let Some(format) = other_format(head) {
        format!("this is no Gmsh mesh, but looks like {format}; get the mesh in Gmsh's MSH format, or convert it")
    } else if has("$MeshFormat") {
        "the mark $MeshFormat must have a line of its own near the start; restore the line ends, or save the mesh again"
            .to_owned()
    } else if is_script {
        "this is a Gmsh geometry script (.geo), not a mesh; mesh it first, as with `gmsh -3 -order 2 FILE.geo`"
            .to_owned()
    } else if has("git-lfs") {
        "this is a Git LFS pointer, not a mesh; fetch the file with `git lfs pull`".to_owned()
    } else {
        let start = excerpt(head);
        format!(
            "this is no Gmsh mesh: it has no $MeshFormat section, and starts with {start}; save it from Gmsh as .msh"
        )
    }
}

fn other_format(head: &[u8]) -> Option<&'static str> {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let marked = MARKS.iter().find(|(at, mark, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(mark)));
    let started = || LINE_STARTS.iter().find(|(start, _)| lines.iter().any(|line| line.starts_with(start)));
    if let Some(format) = marked.map(|mark| mark.2).or_else(|| started().map(|start| start.1)) {
        Some(format)
    } else if is_fluent(lines.first()?) {
        Some("an Ansys Fluent mesh")
    } else if lines.iter().any(|line| line.starts_with("mesh") && line.contains("elemtype")) {
        Some("a GiD mesh")
    } else if is_ubc(&lines) {
        Some("a UBC-GIF tensor mesh")
    } else {
        is_freefem(&lines).then_some("a FreeFem mesh")
    }
}

/// Its sections are lists that start with their number, such as `(0 "comment")` or `(10 (0 1 3 0 2))`.
fn is_fluent(line: &str) -> bool {
    let Some(list) = line.strip_prefix('(') else { return false };
    let number = list.trim_start().split([' ', '\t', '(', '"']).next();
    number.is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The three counts that make up a line.
fn counts(line: &str) -> Option<[u64; 3]> {
    line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<u64>>>()?.try_into().ok()
}

/// The numbers of cells along the axes, the origin, and for each axis a line of widths, where `5*2.0` means five.
fn is_ubc(lines: &[&str]) -> bool {
    let [first, _origin, x, y, z] = lines else { return false };
    let repeats = |word: &str| word.split_once('*').map_or(Some(1), |(count, _)| count.parse::<u32>().ok());
    let widths = |line: &&str| line.split_whitespace().map(|word| repeats(word).map(u64::from)).sum::<Option<u64>>();
    counts(first).is_some_and(|counts| counts.map(Some) == [x, y, z].map(widths))
}

/// The numbers of vertices, cells and boundary facets, and then each vertex with an integer label.
fn is_freefem(lines: &[&str]) -> bool {
    let is_vertex = |line: &&str| match line.split_whitespace().collect::<Vec<_>>().split_last() {
        Some((label, point)) if matches!(point.len(), 2 | 3) => {
            label.parse::<i64>().is_ok() && point.iter().all(|x| x.parse::<f64>().is_ok())
        }
        _ => false,
    };
    let has_counts = counts(lines[0]).is_some_and(|[vertices, cells, _]| vertices >= 3 && cells >= 1);
    has_counts && lines.get(1..4).is_some_and(|lines| lines.iter().all(is_vertex))
}
