//! Reference cells: their subentities, normals and symmetries.

use crate::cells::{dot, shapes};
use crate::common::close;
use curvgrid::lagrange::Lattice;
use curvgrid::{ErrorKind, Geometry, Shape};

#[test]
fn subentities_are_numbered_as_in_dune() {
    let listed = |shape: Shape, dim: usize| {
        let name =
            |index| shape.subentity_corners(dim, index).unwrap().iter().map(usize::to_string).collect::<String>();
        (0..shape.subentity_count(dim)).map(name).collect::<Vec<_>>().join(" ")
    };
    for (shape, edges, faces) in [
        (Shape::Triangle, "01 02 12", "012"),
        (Shape::Quadrilateral, "02 13 01 23", "0123"),
        (Shape::Tetrahedron, "01 02 12 03 13 23", "012 013 023 123"),
        (Shape::Pyramid, "02 13 01 23 04 14 24 34", "0123 024 134 014 234"),
        (Shape::Prism, "03 14 25 01 02 12 34 35 45", "0134 0235 1245 012 345"),
        (Shape::Hexahedron, "04 15 26 37 02 13 01 23 46 57 45 67", "0246 1357 0145 2367 0123 4567"),
    ] {
        assert_eq!([listed(shape, 1), listed(shape, 2)], [edges, faces]);
    }
    let error = Shape::Prism.subentity_shape(2, 5).unwrap_err();
    assert_eq!(
        (error.kind(), &*error.to_string()),
        (ErrorKind::InvalidArgument, "a prism has no subentity 5 of dimension 2")
    );
}

#[test]
fn a_facets_normal_is_orthogonal_outward_and_as_long_as_its_stretch() {
    fn check<const F: usize, const D: usize>(shape: Shape) {
        let cell = Geometry::<D, D>::interpolate(shape, 1, |r| r).unwrap();
        for facet in 0..shape.subentity_count(F) {
            let (normal, side) =
                (shape.scaled_outer_normal::<D, f64>(facet).unwrap(), cell.subentity::<F>(facet).unwrap());
            assert_eq!(Ok(side.shape()), shape.subentity_shape(F, facet));
            let height = dot(&normal, &side.nodes()[0]);
            assert!(
                side.corners().all(|corner| dot(&normal, &corner) == height) && dot(&normal, &cell.centre()) < height
            );
            close(&[dot(&normal, &normal)], &[side.gram_determinant([0.25; F])], 1e-15);
        }
    }
    check::<0, 1>(Shape::Line);
    shapes(2).iter().for_each(|&shape| check::<1, 2>(shape));
    shapes(3).iter().for_each(|&shape| check::<2, 3>(shape));
}

#[test]
fn symmetries_form_a_group_and_turn_a_cell_into_itself() {
    let orders: Vec<usize> = (0..4).flat_map(shapes).map(|shape| shape.symmetries().len()).collect();
    assert_eq!(orders, [1, 2, 6, 8, 24, 8, 12, 48]);
    fn check<const D: usize>(shape: Shape) {
        let all: Vec<&[usize]> = shape.symmetries().collect();
        assert!(all.is_sorted() && all[0].iter().copied().eq(0..shape.corner_count()));
        let (lattice, random) = (Lattice::<D>::new(shape, 3).unwrap(), &mut crate::cells::Random(1));
        let cell = random.warped::<D, D>(shape, 3, 0.1);
        for &symmetry in &all {
            assert!(
                all.iter()
                    .all(|other| all.contains(&&other.iter().map(|&corner| symmetry[corner]).collect::<Vec<_>>()[..]))
            );
            let nodes = lattice.permuted_nodes(symmetry).unwrap().into_iter().map(|node| cell.nodes()[node]).collect();
            let images = symmetry.iter().map(|&corner| shape.corner(corner).unwrap()).collect();
            let (turned, turn) =
                (Geometry::<D, D>::new(shape, 3, nodes).unwrap(), Geometry::<D, D>::new(shape, 1, images).unwrap());
            let r = random.on_subentity_of(shape, D);
            close(&turned.global(r), &cell.global(turn.global(r)), 1e-14);
        }
    }
    for_all_shapes!(check());
    let crossed = Lattice::<2>::new(Shape::Quadrilateral, 1).unwrap().permuted_nodes(&[0, 1, 3, 2]).unwrap_err();
    assert_eq!(crossed.to_string(), "no symmetry of a quadrilateral takes its corners to [0, 1, 3, 2]");
}
