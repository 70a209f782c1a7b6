"""The check of a given Jacobian, pattern and product against differences."""

import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import BDF

import wigner_testbed as wt


def kinetics(t, y):
    back = 1e4 * y[1] * y[2] - 0.04 * y[0]
    return [back, -back - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]


def kinetics_jac(t, y):
    return np.array(
        [[-0.04, 1e4 * y[2], 1e4 * y[1]], [0.04, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1]], [0, 6e7 * y[1], 0]]
    )


def robertson(**options):
    return wt.Problem("robertson", kinetics, (0, 100), [1, 0, 0], scale=1e-4, **options)


def upwind(t, y):
    return -np.maximum(y, 0) * (y - np.roll(y, 1)) - np.minimum(y, 0) * (np.roll(y, -1) - y)


def upwind_jac(t, y):
    behind, ahead, cells = np.maximum(y, 0), np.minimum(y, 0), np.arange(len(y))
    own = np.where(y > 0, np.roll(y, 1) - y, y - np.roll(y, -1)) - behind + ahead
    columns = np.r_[cells, np.roll(cells, 1), np.roll(cells, -1)]
    return sparse.coo_array((np.r_[own, behind, -ahead], (np.tile(cells, 3), columns)))


HEAT = (np.eye(50, k=1) + np.eye(50, k=-1) - 2 * np.eye(50)) * 51**2
RIGHT = {
    "zero at the start": (kinetics, kinetics_jac, [1, 0, 0]),
    "far apart": (
        lambda t, y: [-1e-12 * y[0] ** 2 + 1e20 * y[1], -1e25 * y[1] ** 2],
        lambda t, y: [[-2e-12 * y[0], 1e20], [0, -2e25 * y[1]]],
        [1e12, 1e-25],
    ),
    "lost in rounding": (lambda t, y: np.exp(-y) - 1, lambda t, y: np.diag(-np.exp(-y)), [1e-20, 1]),
    "a large offset": (lambda t, y: [np.sin(y[0])], lambda t, y: [[np.cos(y[0])]], [1e9]),
    "a kink at the start": (lambda t, y: -abs(y - 1), lambda t, y: np.diag(-np.sign(y - 1)), [1, 2]),
    "a jump": (lambda t, y: -y + np.floor(1e3 * y) * 1e-9, lambda t, y: -np.eye(1), [0.7]),
    "a root": (lambda t, y: np.sqrt(1.0001 - y) - y, lambda t, y: np.diag(-0.5 / np.sqrt(1.0001 - y) - 1), [1]),
    "many kinks": (upwind, upwind_jac, np.sign(np.sin(np.arange(3000) / 50))),
    "single precision": (lambda t, y: HEAT.astype("f") @ y.astype("f"), lambda t, y: HEAT, np.sin(np.arange(50) / 16)),
    "complex": (lambda t, y: 1j * y * y, lambda t, y: np.diag(2j * y), [1j, 0]),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_jacobian_raises_no_alarm(name):
    fun, jac, y0 = RIGHT[name]
    pattern = {"many kinks": abs(upwind_jac(0, np.cos(np.arange(3000)))), "single precision": HEAT}.get(name)
    options = {"jac": jac, "jac_vec": lambda t, y, v: sparse.csr_array(jac(t, y)) @ v, "jac_sparsity": pattern}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error")
        wt.solve(wt.Problem("", fun, (0, 1e-9), y0, **options), "ros23", dt=1e-9)


def test_a_transposed_jacobian_is_refused_in_a_run_and_in_a_race():
    y0 = np.sign(np.sin(np.arange(300) / 5))
    large = wt.Problem("", upwind, (0, 1), y0, jac=lambda t, y: upwind_jac(t, y).T)
    for problem in [robertson(jac=lambda t, y: kinetics_jac(t, y).T), large]:
        for study in [wt.solve, wt.compare]:
            with pytest.raises(ValueError, match="transpose fits.*jac_layout"):
                study(problem, "rodas5p")


@pytest.mark.parametrize("method", ["rodas5p", BDF])
@pytest.mark.parametrize(
    ("key", "wrong", "place"),
    [
        ("jac", lambda t, y: kinetics_jac(t, y) * [[1, 1, 1], [1, 1, 1], [1, 0.5, 1]], "row 3, column 2"),
        ("jac", lambda t, y: kinetics_jac(t, y) * (1 + 1e-3 * t), "row 1, column 1"),
        ("jac", kinetics_jac(0, [1, 0, 0]), "column 2"),
        ("jac_vec", lambda t, y, v: v @ kinetics_jac(t, y), "row 2, column 1"),
        ("jac_sparsity", np.triu(np.ones((3, 3))), "row 2, column 1"),
    ],
)
def test_a_wrong_one_changes_no_step(method, key, wrong, place):
    with pytest.warns(wt.WignerWarning, match=f"{key} does not match.*{place}"):
        run = wt.solve(robertson(**{key: wrong}), method)
    plain = wt.solve(robertson(), method)
    assert run.steps == plain.steps and np.array_equal(run.y, plain.y)
