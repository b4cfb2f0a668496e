"""The Birkhoff operator."""

import pickle

import birkhoff
import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, gmres

GRIDS = ["cgl", "cg", "cgr", "lgl", "lg", "lgr", "gegenbauer:1.25"]


@pytest.mark.parametrize("name", GRIDS)
def test_polynomials_are_integrated_exactly(name):
    grid = birkhoff.Grid(12, name)
    t, powers = grid.nodes[:, None], np.arange(1, 14)
    rates = powers * t ** (powers - 1)
    np.testing.assert_allclose(grid.weights @ rates, 1 - (-1.0) ** powers, atol=1e-13)
    for end, start in (("a", -1.0), ("b", 1.0)):
        np.testing.assert_allclose(
            grid.operator(end) @ rates, t**powers - start**powers, atol=1e-13
        )


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("end", "ab")
def test_transposes_and_adjoints_are_those_of_the_matrix(name, end):
    grid, identity = birkhoff.Grid(9, name), np.eye(10)
    matrix = grid.operator(end) @ identity
    adjoint = matrix.T * grid.weights / grid.weights[:, None]
    vector = np.random.default_rng(1).normal(size=(20, 2))[::2] @ [1, 1j]
    for operator, dense in (
        (grid.operator(end), matrix),
        (grid.operator(end, adjoint=True), adjoint),
    ):
        np.testing.assert_allclose(operator @ vector, dense @ vector, atol=1e-13)
        np.testing.assert_allclose(operator.H @ vector, dense.T @ vector, atol=1e-13)
        np.testing.assert_allclose(operator.T @ identity, dense.T, atol=1e-13)


def test_gmres_solves_an_equation_too_large_for_a_matrix():
    grid = birkhoff.Grid(2**16)
    b = grid.operator()
    x, _ = gmres(LinearOperator(b.shape, lambda x: x - b @ x), np.ones(b.shape[0]), rtol=1e-13)
    np.testing.assert_allclose(x, np.exp(1 + grid.nodes), rtol=1e-10)


def test_a_grid_is_pickled():
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(birkhoff.Grid(4, "lg"))).nodes, birkhoff.Grid(4, "lg").nodes
    )


@pytest.mark.parametrize(
    "degree, name", [(0, "cgl"), (2**31, "cgl"), (5000, "lgl"), (4, "even"), (4, None)]
)
def test_a_mistake_raises(degree, name):
    with pytest.raises(birkhoff.InputError):
        birkhoff.Grid(degree, name)
