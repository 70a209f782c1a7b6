"""Races time integrators, at equal achieved error, on a resonant tunnelling diode and on your own ODEs.

The race, the files and the messages are those of the program `wigner`. Bad input raises ValueError or TypeError, and a
computation that fails raises RuntimeError.
"""

from ._commands import converge, method, steady, suite, sweep
from ._diode import Parts, Wigner
from ._listener import WignerWarning
from ._methods import Tableau
from ._native import VERSION
from ._problem import Problem
from ._race import compare, solve
from ._results import Analysis, Convergence, Curve, Race, Report, Solution, SteadyState, Suite

__version__ = VERSION
__all__ = [
    "Analysis",
    "Convergence",
    "Curve",
    "Parts",
    "Problem",
    "Race",
    "Report",
    "Solution",
    "SteadyState",
    "Suite",
    "Tableau",
    "Wigner",
    "WignerWarning",
    "compare",
    "converge",
    "method",
    "solve",
    "steady",
    "suite",
    "sweep",
]
