"""Jacobians, linear solvers, preconditioners and mass matrices."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import BDF, RK45
from scipy.linalg import expm
from scipy.sparse.linalg import splu

import wigner_testbed as wt

IMPLICIT = ["bdf", "cvode-bdf", "esdirk4", "tr-bdf2", "radau5", "rodas5p", "ros23"]
SIZE = 80
X = np.arange(1, SIZE + 1) / (SIZE + 1)


def band(below, on, above, size=SIZE):
    return sparse.diags_array([below, on, above], offsets=[-1, 0, 1], shape=(size, size), dtype=float).tocsc()


LAPLACIAN = (SIZE + 1) ** 2 * band(1, -2, 1)
# Not symmetric, so that a transposed matrix would show.
TRANSPORT = LAPLACIAN + 5 * (SIZE + 1) * band(1, -1, 0)
START = X * (1 - X) * (1 + np.sin(9 * X))
END = pytest.approx(expm(0.1 * TRANSPORT.toarray()) @ START, abs=1e-5)


def transport(**options):
    return wt.Problem("transport", lambda t, y: TRANSPORT @ y, (0, 0.1), START, **options)


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_jacobian_is_taken_in_every_form(method):
    calls = []

    def counted(matrix):
        return lambda t, y: calls.append(t) or matrix

    for options in [{}, {"jac_sparsity": TRANSPORT != 0}, {"jac": TRANSPORT}, {"jac": TRANSPORT.toarray()}]:
        run = wt.solve(transport(**options), method, tol=1e-7)
        assert run.y == END and run.factorisations > 0 and run.linear_iters == 0
    for matrix in [TRANSPORT, TRANSPORT.toarray()]:
        calls.clear()
        run = wt.solve(transport(jac=counted(matrix)), method, tol=1e-7)
        assert run.y == END and 0 < run.jacobians <= len(calls)


@pytest.mark.parametrize("method", IMPLICIT)
@pytest.mark.parametrize("solver", ["dense", "band", "sparse", "gmres"])
def test_each_linear_solver_is_used_when_asked_for(method, solver):
    run = wt.solve(transport(), method, tol=1e-7, linear_solver=solver)
    assert run.y == END and run.linear_solver == solver
    assert (run.linear_iters > 0, run.factorisations > 0) == (solver == "gmres", solver != "gmres")


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_users_preconditioner_saves_iterations(method):
    def prepare(t, y, gamma):
        return splu(band(0, 1, 0) - gamma * TRANSPORT).solve

    plain = wt.solve(transport(), method, tol=1e-7, linear_solver="gmres")
    helped = wt.solve(transport(preconditioner=prepare), method, tol=1e-7, linear_solver="gmres")
    assert helped.y == END and 0 < helped.linear_iters < plain.linear_iters / 2


def test_a_pattern_that_is_incomplete_does_no_harm():
    with pytest.warns(wt.WignerWarning, match="jac_sparsity does not match"):
        run = wt.solve(transport(jac_sparsity=np.eye(SIZE)), "bdf", tol=1e-7)
    assert run.y == END and run.steps < 2 * wt.solve(transport(), "bdf", tol=1e-7).steps


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_function_that_fails_at_a_probe_does_not_fail_the_run(method):
    class Unphysical(Exception):
        pass

    def picky(t, y):
        if np.abs(np.diff(y, 2)).max() > 0.02:
            raised.append(t)
            raise Unphysical
        return TRANSPORT @ y

    def capped(t, y):
        return [math.sqrt(-y[0]), -y[1]]

    raised = []
    assert wt.solve(wt.Problem("", picky, (0, 0.1), START), method, tol=1e-7).y == END and raised
    # The first component stays at the edge of its domain, where one side of a difference raises.
    assert wt.solve(wt.Problem("", capped, (0, 1), [0, 1]), method, tol=1e-7).y == pytest.approx([0, 1 / math.e], 1e-4)


def test_bad_matrices_are_named():
    for options, cause in [
        ({"jac": np.eye(3)}, r"jac has the shape \(3, 3\)"),
        ({"jac_sparsity": np.ones(SIZE)}, "jac_sparsity has the shape"),
        ({"mass": np.full(SIZE, np.nan)}, "mass holds a value that is not finite"),
    ]:
        with pytest.raises(ValueError, match=cause):
            transport(**options)
    with pytest.raises(ValueError, match=r"result of jac has the shape \(3, 3\)"):
        wt.solve(transport(jac=lambda t, y: np.eye(3)), "bdf")
    with pytest.raises(ValueError, match="mine"):
        wt.solve(transport(jac=lambda t, y: float("mine")), "bdf")
    with pytest.raises(TypeError, match="must give a function"):
        wt.solve(transport(preconditioner=lambda t, y, gamma: TRANSPORT), "bdf", linear_solver="gmres")
    with pytest.raises(ValueError, match="sparse"):
        wt.solve(transport(), "bdf", linear_solver="spares")


def test_the_race_ranks_bdf_at_a_choice_that_does_little_work():
    size = 400
    matrix = 0.01 * (size + 1) ** 2 * band(1, -2, 1, size) + (size + 1) * band(1, -1, 0, size)
    start = np.exp(-100 * (np.linspace(0, 1, size) - 0.3) ** 2)
    problem = wt.Problem("advection-diffusion", lambda t, y: matrix @ y, (0, 0.5), start, stiff=matrix)
    ranked = wt.compare(problem, ["bdf"], repeat=1).ranking.iloc[0]
    iterative = wt.solve(problem, "bdf", tol=ranked["tol"], linear_solver="gmres", preconditioner="none")
    assert ranked["status"] == "ok" and ranked["linear_solver"] in ("band", "sparse")
    assert ranked["rhs_evals"] < iterative.rhs_evals / 2


MASS = band(1, 4, 2, 6) / 6
STIFFNESS = 10 * band(2, -3, 1, 6)
FEM_END = expm(0.3 * np.linalg.solve(MASS.toarray(), STIFFNESS.toarray())) @ np.ones(6)


def elements(mass=MASS, **options):
    return wt.Problem("elements", lambda t, y: STIFFNESS @ y, (0, 0.3), np.ones(6), mass=mass, **options)


@pytest.mark.parametrize("method", [*IMPLICIT, "tsit5", "rock4", "ark4", "exprb32", "cvode-adams", RK45, BDF])
def test_every_family_takes_a_regular_mass_matrix(method):
    for mass, options in [(MASS, {}), (MASS.toarray(), {"jac": STIFFNESS})]:
        run = wt.solve(elements(mass, stiff=STIFFNESS, **options), method, tol=1e-8)
        assert run.y == pytest.approx(FEM_END, abs=1e-5)
    diagonal = wt.Problem("", lambda t, y: -y, (0, 1), [1, 1], mass=[2, 0.5], stiff=[-1, -1])
    assert wt.solve(diagonal, method, tol=1e-8).y == pytest.approx(np.exp([-0.5, -2]), abs=1e-5)


def test_explicit_and_implicit_methods_race_with_a_mass_matrix():
    ranking = wt.compare(elements(), ["tsit5", "bdf", "radau5"], accuracy=1e-5, repeat=1).ranking
    assert (ranking["status"] == "ok").all()
    for row in ranking.itertuples():
        y = wt.solve(elements(), row.method, tol=row.tol).y
        assert np.linalg.norm(y - FEM_END) <= 1e-5 * np.linalg.norm(FEM_END)


def constrained(z0):
    """y′ = −z and z = y², so y = 1/(1 + t)."""
    return wt.Problem("index-1", lambda t, y: [-y[1], y[1] - y[0] ** 2], (0, 1), [1, z0], mass=[1, 0])


@pytest.mark.filterwarnings("ignore::wigner_testbed.WignerWarning")
@pytest.mark.parametrize("method", ["bdf", "radau5", "rodas5p"])
@pytest.mark.parametrize("z0", [1, 5])
def test_a_system_of_index_1_is_solved_from_a_start_made_consistent(method, z0):
    run = wt.solve(constrained(z0), method, tol=1e-8, times=[0, 0.5])
    assert run.y == pytest.approx([1 / 2, 1 / 4], abs=1e-6)
    assert run.states == pytest.approx(np.array([[1, 1], [2 / 3, 4 / 9]]), abs=1e-6)


def test_only_the_methods_that_are_fit_for_index_1_race():
    ranking = wt.compare(constrained(1), ["tsit5", RK45, "bdf", "radau5"], repeat=1).ranking.set_index("method")
    assert ranking["status"].to_dict() == {"bdf": "ok", "radau5": "ok", "tsit5": "skipped", "RK45": "skipped"}
    assert "singular" in ranking.loc["tsit5", "reason"]


def failure(problem, method):
    """Why a run was refused or broke down."""
    try:
        run = wt.solve(problem, method)
    except ValueError as refusal:
        return str(refusal)
    assert run.status != "ok"
    return run.message


@pytest.mark.parametrize("method", ["bdf", "radau5", "rodas5p"])
def test_a_higher_index_or_an_impossible_constraint_is_a_clear_failure(method):
    second = wt.Problem("", lambda t, y: [y[1], y[0] - np.sin(t)], (0, 1), [0, 1], mass=[1, 0])
    third = wt.Problem("", lambda t, y: [y[1], y[2], y[0] - np.sin(t)], (0, 1), [0, 1, 0], mass=[1, 1, 0])
    impossible = wt.Problem("", lambda t, y: [-y[0], y[1] ** 2 + 1], (0, 1), [1, 1], mass=[1, 0])
    assert "index" in failure(second, method) and "index" in failure(third, method)
    assert "equation 2" in failure(impossible, method)
    with pytest.raises(ValueError, match="index"):
        wt.compare(second, [method])
