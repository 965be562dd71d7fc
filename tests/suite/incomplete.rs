//! Incomplete cells of every shape.

use crate::cells::{Random, shapes};
use crate::common::{close, polynomial, value};
use curvgrid::lagrange::Lattice;
use curvgrid::{BigRational, ErrorKind, Field, Geometry, Shape};
use std::array::from_fn;

/// The incomplete cell that has some of these nodes of a complete one.
fn thinned<const D: usize, const W: usize, T: Field>(
    shape: Shape,
    order: usize,
    nodes: &[[T; W]],
) -> Geometry<D, W, T> {
    let kept = Lattice::<D>::new(shape, order).unwrap().incomplete_nodes();
    Geometry::incomplete(shape, order, &kept.into_iter().map(|node| nodes[node].clone()).collect::<Vec<_>>()).unwrap()
}

#[test]
fn they_reproduce_quadratic_maps_at_every_order() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        let map: [_; D] = from_fn(|_| polynomial::<D>(order.min(2), random));
        let rounded = map.each_ref().map(|x| x.map(Field::approximate));
        let floats =
            Geometry::<D, D>::interpolate(shape, order, |r| rounded.each_ref().map(|x| x.evaluate(r))).unwrap();
        close(
            thinned::<D, D, _>(shape, order, floats.nodes()).nodes().as_flattened(),
            floats.nodes().as_flattened(),
            1e-12,
        );
        if order <= 4 {
            let exact =
                Geometry::<D, D, BigRational>::interpolate(shape, order, |r| map.each_ref().map(|x| value(x, &r)))
                    .unwrap();
            assert_eq!(thinned(shape, order, exact.nodes()), exact);
        }
    }
    let random = &mut Random(1);
    for order in 1..=10 {
        for_all_shapes!(check(order, random));
    }
}

#[test]
fn they_treat_all_corners_alike_and_fill_each_face_from_its_own_edges() {
    let random = &mut Random(2);
    for (&shape, order) in shapes(3).iter().flat_map(|shape| [2, 3, 4].map(|order| (shape, order))) {
        let lattice = Lattice::<3>::new(shape, order).unwrap();
        let nodes: Vec<[BigRational; 3]> = lattice.indices().map(|_| from_fn(|_| random.rational())).collect();
        let cell = thinned::<3, 3, _>(shape, order, &nodes);
        assert!(lattice.incomplete_nodes().into_iter().all(|node| cell.nodes()[node] == nodes[node]));
        for facet in 0..shape.subentity_count(2) {
            let face = cell.subentity::<2>(facet).unwrap();
            assert_eq!(thinned(face.shape(), order, face.nodes()), face);
        }
        for symmetry in shape.symmetries().step_by(shape.symmetries().len() / 8) {
            let turned: Vec<_> =
                lattice.permuted_nodes(symmetry).unwrap().iter().map(|&node| cell.nodes()[node].clone()).collect();
            assert_eq!(thinned::<3, 3, _>(shape, order, &turned).nodes(), turned);
        }
        // Floats get the exact nodes, rounded.
        let floats = thinned::<3, 3, _>(shape, order, cell.convert::<f64>().unwrap().nodes());
        let exact = thinned::<3, 3, _>(shape, order, floats.convert::<BigRational>().unwrap().nodes());
        close(floats.nodes().as_flattened(), exact.convert::<f64>().unwrap().nodes().as_flattened(), 2e-15);
    }
}

#[test]
fn they_have_gmshs_numbers_of_nodes() {
    let counts =
        |order| shapes(3).iter().map(move |&shape| Lattice::<3>::new(shape, order).unwrap().incomplete_nodes().len());
    assert!(counts(2).eq([10, 13, 15, 20]) && counts(3).eq([16, 21, 24, 32]));
    let error = Geometry::<2, 2>::incomplete(Shape::Quadrilateral, 2, &[[0.0; 2]; 9]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert_eq!(error.to_string(), "an incomplete quadrilateral of order 2 has 8 nodes, not 9");
}
