//! Writing MSH files: what is read back is the same mesh, and the bytes depend on nothing but the mesh.

use crate::cells::Random;
use crate::common::{scratch, with_threads};
use crate::functions::mixed;
use crate::meshes::{Element, Lists};
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::MeshBuilder;
use curvgrid::io::{self, GmshOptions, GmshVersion, ReadOptions};
use curvgrid::lagrange::Lattice;
use curvgrid::{Error, ErrorKind, Grid, Mesh, Shape};
use std::fs;
use std::path::Path;

pub fn forms() -> [GmshOptions; 4] {
    let old = || GmshOptions::new().version(GmshVersion::V2_2);
    [GmshOptions::new(), GmshOptions::new().ascii(), old(), old().ascii()]
}

/// The nodes by tag and the elements in their order, with the bits of each coordinate.
fn outline(mesh: &Mesh, with_entities: bool) -> Vec<String> {
    let (tags, points) = (mesh.node_tags(), mesh.coordinates());
    let mut nodes: Vec<_> = tags.iter().zip(points.rows()).map(|(tag, x)| (tag, x.mapv(f64::to_bits))).collect();
    nodes.sort_by_key(|node| node.0);
    let describe = |element: curvgrid::grid::Element| {
        let nodes: Vec<u64> = element.nodes().iter().map(|&node| tags[node as usize]).collect();
        let name = |&group: &u32| (group, mesh.group_name(element.shape().dimension(), group));
        let groups: Vec<_> = element.groups().iter().map(name).collect();
        format!("{element:?} {:?} {groups:?} {nodes:?}", element.elementary_entity().filter(|_| with_entities))
    };
    let elements = (0..4).flat_map(|dim| mesh.elements(dim)).map(describe);
    nodes.iter().map(|(tag, x)| format!("{tag} {:?}", x.to_vec())).chain(elements).collect()
}

/// The file's bytes, and the warnings.
pub fn written(mesh: &Mesh, path: &Path, form: &GmshOptions) -> (Vec<u8>, Vec<String>) {
    let _ = fs::remove_file(path);
    let warnings = mesh.write_gmsh(path, form).unwrap();
    (fs::read(path).unwrap(), warnings)
}

pub fn written_on(
    ranks: usize,
    path: &Path,
    form: &GmshOptions,
    mesh: impl Fn(&Communicator) -> dist::Mesh + Sync,
) -> (Vec<u8>, Vec<String>) {
    let _ = fs::remove_file(path);
    let warnings = Communicator::on_threads(ranks, |comm| mesh(comm).write_gmsh(path, form).unwrap());
    assert!(warnings.iter().all(|own| *own == warnings[0]));
    (fs::read(path).unwrap(), warnings[0].clone())
}

#[track_caller]
pub fn says(messages: &[String], words: &[&str]) {
    assert_eq!(messages.len(), words.len(), "{messages:?}");
    messages.iter().zip(words).for_each(|(message, words)| assert!(message.contains(words), "{message}"));
}

#[track_caller]
pub fn is(error: &Error, kind: ErrorKind, words: &str) {
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
}

fn files_in(folder: &Path) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn square() -> Lists {
    Lists::straight(&[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]], &[&[1, 2, 3], &[2, 4, 3]])
}

#[test]
fn files_come_back_the_same_in_every_form_and_from_any_ranks() {
    let path = scratch("msh-files").join("out.msh");
    let files = [
        "meshes/mixed.msh",
        "meshes/periodic-sector.msh",
        "tests/data/mixed-incomplete.msh",
        "tests/data/cylinder-save-all.msh",
        "tests/data/cylinder-2.2.msh",
        "tests/data/coarse-periodic-2.2.msh",
    ];
    for (case, file) in files.into_iter().enumerate() {
        let mesh = io::read(file).unwrap();
        let joined = |mesh: Mesh| {
            let summary = match mesh.dimension() {
                2 => mesh.into_grid::<2, 3>().unwrap().summary(),
                _ => mesh.into_grid::<3, 3>().unwrap().summary(),
            };
            (summary.checksum, summary.periodic_facet_pairs)
        };
        for (number, form) in forms().iter().enumerate() {
            let first = written(&mesh, &path, form);
            says(&first.1, &[]);
            let back = io::read(&path).unwrap();
            assert_eq!(back.warnings(), mesh.warnings());
            assert!(outline(&back, true) == outline(&mesh, true), "{file} {form:?}");
            assert!(written(&back, &path, form) == first, "{file} {form:?}");
            let ranks = [1, 2, 3, 7][(case + number) % 4];
            assert!(written_on(ranks, &path, form, |comm| dist::read(comm, file).unwrap()) == first, "{file} {form:?}");
            if number == case % 4 {
                assert_eq!(joined(back), joined(mesh.clone()), "{file} {form:?}");
            }
        }
    }
}

#[test]
fn built_meshes_keep_their_order_and_groups_however_they_are_spread() {
    let (path, random) = (scratch("msh-built").join("out.msh"), &mut Random(1));
    let mut grouped = mixed::<3, 3>(2, &[1, 2], random);
    grouped.elements.iter_mut().step_by(3).for_each(|element| element.groups.extend([20, 21]));
    grouped.elements.iter_mut().step_by(7).for_each(|element| element.groups.clear());
    grouped.nodes.push((9000, [-0.0, 5e-324, f64::MAX]));
    grouped.elements.push(Element { tag: 9000, dim: 0, order: 1, nodes: vec![1], groups: vec![4] });
    let large = mixed::<2, 2>(20, &[5], random);
    let scrambled = mixed::<2, 3>(3, &[3], random).scrambled(random);
    for (lists, count) in [(grouped, 4), (mixed::<1, 2>(2, &[10], random), 4), (scrambled, 2), (large, 2)] {
        let mesh = lists.share(0, 1).build().unwrap();
        for form in &forms()[..count] {
            let first = with_threads(1, || written(&mesh, &path, form));
            assert!(outline(&io::read(&path).unwrap(), false) == outline(&mesh, false), "{form:?}");
            assert!(with_threads(3, || written(&mesh, &path, form)) == first);
            // The first rank and the last have nothing.
            let within = |comm: &Communicator| match comm.rank() {
                rank @ 1..=3 => dist::Mesh::new(comm, lists.share(rank - 1, 3)).unwrap(),
                _ => dist::Mesh::new(comm, MeshBuilder::new()).unwrap(),
            };
            assert!(written_on(5, &path, form, within) == first, "{form:?}");
        }
    }
}

#[test]
fn a_small_file_is_as_the_specification_has_it() {
    let (path, mut lists) = (scratch("msh-small").join("out.msh"), square());
    lists.elements.iter_mut().for_each(|cell| cell.groups = vec![]);
    lists.elements.push(Element { tag: 7, dim: 1, order: 1, nodes: vec![2, 1], groups: vec![5, 6] });
    let mut builder = lists.share(0, 1);
    builder.name_group(1, 5, "floor");
    let mesh = builder.build().unwrap();
    let text = |form| String::from_utf8(written(&mesh, &path, form).0).unwrap().replace('\n', "|");
    let [_, new, _, old] = &forms();
    let names = "$EndMeshFormat|$PhysicalNames|1|1 5 \"floor\"|$EndPhysicalNames";
    let expected = format!(
        "$MeshFormat|4.1 0 8|{names}|$Entities|0 1 1 0|1 0.0 0.0 0.0 1.0 0.0 0.0 2 5 6 0|1 0.0 0.0 0.0 1.0 1.0 0.0 0 0|\
         $EndEntities|$Nodes|2 4 1 4|1 1 0 2|1|2|0.0 0.0 0.0|1.0 0.0 0.0|2 1 0 2|3|4|0.0 1.0 0.0|1.0 1.0 0.0|$EndNodes|\
         $Elements|2 3 1 7|1 1 1 1|7 2 1|2 1 2 2|1 1 2 3|2 2 4 3|$EndElements|"
    );
    assert_eq!(text(new), expected);
    let expected = format!(
        "$MeshFormat|2.2 0 8|{names}|$Nodes|4|1 0.0 0.0 0.0|2 1.0 0.0 0.0|3 0.0 1.0 0.0|4 1.0 1.0 0.0|$EndNodes|\
         $Elements|4|7 1 2 5 1 2 1|7 1 2 6 1 2 1|1 2 2 0 1 1 2 3|2 2 2 0 1 2 4 3|$EndElements|"
    );
    assert_eq!(text(old), expected);
}

#[test]
fn an_entity_whose_elements_differ_in_groups_is_split() {
    let path = scratch("msh-split").join("out.msh");
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 1 1 0\n$EndNodes\n\
        $Elements\n5\n1 2 2 6 3 1 2 3\n2 2 2 5 3 2 4 3\n3 1 2 1 2147483647 1 2\n4 1 2 1 0 2 4\n5 1 2 1 -4 4 3\n\
        $EndElements\n";
    let mesh = io::parse(text.as_bytes()).unwrap();
    for form in forms() {
        says(&written(&mesh, &path, &form).1, &["2 entity tags that the mesh has not, such as 1 for elements of"]);
        let back = io::read(&path).unwrap();
        assert_eq!(outline(&back, false), outline(&mesh, false));
        let entities = |dim| back.elements(dim).map(|element| element.elementary_entity().unwrap()).collect::<Vec<_>>();
        assert_eq!((entities(1), entities(2)), (vec![i32::MAX, 2, 1], vec![4, 3]));
    }
}

#[test]
fn warnings_name_what_the_format_cannot_hold() {
    let (path, mut lists) = (scratch("msh-warnings").join("out.msh"), square());
    lists.nodes.push((0, [2.0; 3]));
    lists.elements.push(Element { tag: 2, dim: 1, order: 1, nodes: vec![1, 2], groups: vec![1, 2, 3] });
    let mut builder = lists.share(0, 1);
    let long = "é".repeat(200);
    for (group, name) in [(1, "a \"b\"\n$EndPhysicalNames"), (2, &long), (3, " tab\t ünï ")] {
        builder.name_group(1, group, name);
    }
    let mesh = builder.build().unwrap();
    for form in forms() {
        let words = ["a node has the tag 0", "the same tag, such as 2", "double quotes", "250 bytes"];
        says(&written(&mesh, &path, &form).1, &words);
        let back = io::read(&path).unwrap();
        let names = [1, 2, 3].map(|group| back.group_name(1, group).unwrap());
        assert_eq!(names, ["a 'b' $EndPhysicalNames", &long[..250], " tab\t ünï "]);
    }
    let partitioned = io::read("tests/data/cylinder-4.1-partitioned.msh").unwrap();
    says(&written(&partitioned, &path, &GmshOptions::new()).1, &["the partitions of the elements are left out"]);
    let listed = io::read_with("tests/data/box-views.msh", &ReadOptions::new().list_fields()).unwrap();
    let unread = vec!["is left out: its values were not read"; listed.fields().len()];
    says(&written(&listed, &path, &GmshOptions::new()).1, &unread);
}

#[test]
fn what_has_no_place_in_the_format_is_refused_and_the_older_file_stays() {
    let folder = scratch("msh-refused");
    let path = folder.join("out.msh");
    fs::write(&path, "older").unwrap();
    let changed = |change: fn(&mut Lists)| {
        let mut lists = square();
        change(&mut lists);
        lists
    };
    let count = Lattice::<3>::new(Shape::Hexahedron, 10).unwrap().node_count() as u64;
    let tenth = Lists {
        nodes: (1..=count).map(|tag| (tag, [tag as f64; 3])).collect(),
        elements: vec![Element { tag: 1, dim: 3, order: 10, nodes: (1..=count).collect(), groups: vec![] }],
        ..Lists::default()
    };
    let cases = [
        (changed(|lists| lists.nodes.push((1 << 31, [0.0; 3]))), 2, "node is 2147483648, but MSH 2.2 ends"),
        (changed(|lists| lists.elements[1].tag = u64::MAX), 3, "element is 18446744073709551615, but MSH 2.2 ends"),
        (changed(|lists| lists.elements[1].groups = vec![1 << 31]), 0, "the group 2147483648 is beyond"),
        (tenth, 0, "no type for a hexahedron of order 10"),
    ];
    for (lists, form, words) in cases {
        let serial = lists.share(0, 1).build().unwrap().write_gmsh(&path, &forms()[form]).unwrap_err();
        is(&serial, ErrorKind::Unsupported, words);
        Communicator::on_threads(3, |comm| {
            let mesh = dist::Mesh::new(comm, lists.share(comm.rank(), 3)).unwrap();
            assert_eq!(mesh.write_gmsh(&path, &forms()[form]).unwrap_err(), serial);
        });
    }
    Communicator::on_threads(2, |comm| {
        let mesh = dist::Mesh::new(comm, square().share(comm.rank(), 2)).unwrap();
        is(&mesh.write_gmsh(&path, &forms()[comm.rank()]).unwrap_err(), ErrorKind::InvalidArgument, "disagree");
        is(&mesh.write_gmsh(folder.join("no/out.msh"), &forms()[0]).unwrap_err(), ErrorKind::Io, "cannot write");
        is(&mesh.write_gmsh(&folder, &forms()[0]).unwrap_err(), ErrorKind::Io, "cannot write");
    });
    assert_eq!((fs::read_to_string(&path).unwrap(), files_in(&folder)), ("older".into(), 1));
}

#[test]
fn a_mesh_replaces_the_file_that_it_was_read_from() {
    let folder = scratch("msh-replace");
    let path = folder.join("mesh.msh");
    fs::copy("meshes/layers.msh", &path).unwrap();
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions.clone()).unwrap();
    let before: Grid<3, 3> = io::read(&path).unwrap().into_grid().unwrap();
    Communicator::on_threads(3, |comm| dist::read(comm, &path).unwrap().write_gmsh(&path, &forms()[2]).unwrap());
    assert!(fs::read(&path).unwrap().starts_with(b"$MeshFormat\n2.2 1 8"));
    assert_eq!(io::read(&path).unwrap().into_grid::<3, 3>().unwrap().summary(), before.summary());
    assert_eq!((fs::metadata(&path).unwrap().permissions(), files_in(&folder)), (permissions, 1));
}

#[test]
#[cfg(unix)]
fn a_pipe_gets_the_same_bytes_and_its_failure_reaches_all_ranks() {
    let (folder, form) = (scratch("msh-pipe"), GmshOptions::new());
    let pipe = folder.join("pipe.msh");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let lists = mixed::<2, 2>(20, &[4], &mut Random(1));
    let expected = written(&lists.share(0, 1).build().unwrap(), &folder.join("file.msh"), &form).0;
    for ranks in [1, 3] {
        let write = || {
            Communicator::on_threads(ranks, |comm| {
                dist::Mesh::new(comm, lists.share(comm.rank(), ranks)).unwrap().write_gmsh(&pipe, &form)
            })
        };
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| fs::read(&pipe).unwrap());
            assert!(write().iter().all(Result::is_ok) && reader.join().unwrap() == expected);
            scope.spawn(|| drop(fs::File::open(&pipe)));
            write().into_iter().for_each(|result| is(&result.unwrap_err(), ErrorKind::Io, "cannot write"));
        });
    }
}
