"""One cell, against closed forms."""

import pickle
from fractions import Fraction
from math import log, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from curvgrid import Geometry, IntegrationError, lattice

SHAPES = {"line": 1, "triangle": 1 / 2, "quadrilateral": 1, "tetrahedron": 1 / 6, "pyramid": 1 / 3, "prism": 1 / 2}


def bend(local):
    """det J is 1 + 2u / 3."""
    u, v = local.T
    return np.stack([u + u * u / 3, v], axis=1)


@pytest.fixture
def bent():
    return Geometry.interpolate("quadrilateral", 2, bend)


def test_fractions_stay_exact():
    cell = Geometry("triangle", bend(lattice("triangle", 2, exact=True)))
    point = [Fraction(1, 7), 0.25]
    assert cell.is_exact and cell.volume() == Fraction(1, 2) + Fraction(1, 9)
    assert cell.global_points(point).tolist() == [Fraction(22, 147), Fraction(1, 4)]
    assert cell.jacobians([point]).tolist() == [[[Fraction(23, 21), 0], [0, 1]]]
    assert cell.determinants(point) == Fraction(23, 21)
    assert_allclose(cell.local_points([Fraction(22, 147), 0.25]), [1 / 7, 0.25])
    assert pickle.loads(pickle.dumps(cell)).volume() == cell.volume()
    assert Geometry("line", [0, 10**400], exact=True).volume() == 10**400


@pytest.mark.parametrize("shape", SHAPES)
def test_reference_cells_have_their_volumes(shape):
    cell = Geometry.interpolate(shape, 3, lambda local: local)
    assert cell.volume() == pytest.approx(SHAPES[shape], rel=1e-14)
    assert cell.integrate(lambda x: 1).value == pytest.approx(SHAPES[shape], rel=1e-14)


@pytest.mark.parametrize("count", [1, 3000])
def test_the_map_and_its_inverse(bent, count):
    local = np.random.default_rng(3).random((count, 2))
    assert_allclose(bent.global_points(local), bend(local), atol=1e-15)
    assert_allclose(bent.integration_elements(local), 1 + 2 * local[:, 0] / 3)
    assert_allclose(bent.local_points(bend(local)), local, atol=1e-14)


def test_points_outside(bent):
    assert np.isnan(bent.local_points([10 / 3, 0.5])).all()
    assert_allclose(bent.local_points([10 / 3, 0.5], extrapolate=True), [2, 0.5])
    local, distance = bent.nearest([10 / 3, 0.5])
    assert_allclose([*local, distance], [1, 0.5, 2])
    assert_allclose(bent.bounding_box(), [[0, 0], [4 / 3, 1]], atol=1e-12)


def test_sides_and_normals(bent):
    assert_allclose([bent.subentity(1, edge).volume() for edge in range(4)], [1, 1, 4 / 3, 4 / 3])
    assert_allclose(bent.normals([1, 0.5], facet=1), [1, 0], atol=1e-15)
    assert_allclose(bent.subentity(1, 2).normals([0.5]), [0, -1], atol=1e-15)


def test_validity_has_a_witness(bent):
    assert bent.validity() and not bent.validity().is_reversed
    assert_allclose(bent.jacobian_ratio(), 3 / 5, atol=1e-3)
    assert Geometry("line", [1, 0]).validity().is_reversed
    folded = Geometry("line", [0, 0.9, 1])
    verdict = folded.validity()
    assert not verdict and verdict.verdict == "invalid" and folded.determinants(verdict.witness) <= 0


def test_an_incomplete_cell_is_filled(bent):
    assert_allclose(Geometry("quadrilateral", np.delete(bent.nodes, 4, axis=0)).nodes, bent.nodes, atol=1e-15)


def test_the_integrand_gets_many_points_in_each_call(bent):
    sizes = []

    def wave(x):
        sizes.append(len(x))
        return np.exp(9j * x)

    integral = bent.integrate(wave, rtol=1e-12)
    assert_allclose(integral.value, [(np.exp(12j) - 1) / 9j, 4 / 3 * (np.exp(9j) - 1) / 9j], rtol=1e-12)
    assert sum(sizes) == integral.evaluations and min(sizes) >= 64
    assert bent.integrate(lambda r: r[:, 0], local=True).value == pytest.approx(1 / 2 + 2 / 9, rel=1e-14)


def test_singular_and_peaked_integrands():
    square = Geometry("quadrilateral", lattice("quadrilateral", 1))
    potential = square.integrate(lambda x: 1 / np.hypot(*(x - 0.5).T), singular_at=[0.5, 0.5])
    assert potential.value == pytest.approx(4 * log(1 + 2**0.5), rel=1e-10)
    peak = square.integrate(lambda x: np.exp(-400 * ((x - 0.5) ** 2).sum(axis=1)))
    assert peak.value == pytest.approx(pi / 400, rel=1e-10)


def test_an_integral_that_fails_says_why(bent):
    with pytest.raises(IntegrationError, match="budget of 500") as caught:
        bent.integrate(lambda x: np.abs(x[:, 1] - 0.3), budget=500)
    assert caught.value.best.value == pytest.approx(4 / 3 * 0.29, rel=0.05)
    with pytest.raises(ZeroDivisionError):
        bent.integrate(lambda x: 1 / 0)
    with pytest.raises(ValueError, match="not finite"):
        bent.integrate(lambda x: np.nan)
    with pytest.raises(ValueError, match=r"must give an array of the shape \(96, ...\)"):
        bent.integrate(lambda x: x[0])


def test_the_nodes_are_copied():
    nodes = np.array([[0.0], [1.0]])
    cell = Geometry("line", nodes)
    nodes[1] = 5
    assert_array_equal(cell.nodes, [[0], [1]])
