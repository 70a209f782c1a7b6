"""Races time integrators, at equal achieved error, on a resonant tunnelling diode and on your own ODEs.

The race, the files and the messages are those of the program `wigner`. Bad input raises ValueError or TypeError, and a
computation that fails raises RuntimeError.
"""

from ._analysis import design, method, order, spectrum
from ._device import converge, steady, sweep
from ._diode import Parts, Wigner
from ._events import Event
from ._listener import NoReferenceError, WignerWarning
from ._methods import Tableau
from ._native import VERSION
from ._problem import Problem
from ._race import compare, suite
from ._results import (
    Analysis,
    Convergence,
    Curve,
    Design,
    Diff,
    Figures,
    Orders,
    Race,
    Report,
    Scaling,
    Spectrum,
    SteadyState,
    Suite,
)
from ._scale import scale
from ._solve import DenseSolution, Solution, solve
from ._solve_ivp import OdeResult, solve_ivp
from ._solver import Solver
from ._stepper import Stepper, System
from ._stored import diff, report

__version__ = VERSION
__all__ = [
    "Analysis",
    "Convergence",
    "Curve",
    "DenseSolution",
    "Design",
    "Diff",
    "Event",
    "Figures",
    "NoReferenceError",
    "OdeResult",
    "Orders",
    "Parts",
    "Problem",
    "Race",
    "Report",
    "Scaling",
    "Solution",
    "Solver",
    "Spectrum",
    "SteadyState",
    "Stepper",
    "Suite",
    "System",
    "Tableau",
    "Wigner",
    "WignerWarning",
    "compare",
    "converge",
    "design",
    "diff",
    "method",
    "order",
    "report",
    "scale",
    "solve",
    "solve_ivp",
    "spectrum",
    "steady",
    "suite",
    "sweep",
]
