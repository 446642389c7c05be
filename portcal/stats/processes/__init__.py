"""The built-in ways to generate series: the readable definition of each random stream.

A process is a law of independent shocks and then parts, each of which reworks the series so far.
A new kind is a class under `@register`; nothing else needs to know of it.

Streams are frozen. Recursions use correctly rounded operations in a fixed order, so the same shocks
give the same series on every CPU. Powers, exponentials and transforms may differ in the last bit.
"""

from portcal.stats.processes import effects, garch, laws, linear, nonlinear, vector, volatility
from portcal.stats.processes.hypotheses import Hypothesis, Removed, Role
from portcal.stats.processes.parts import KINDS, Batch, Law, Part, Stage, keys, names, register
from portcal.stats.processes.process import Process

__all__ = [
    "KINDS",
    "Batch",
    "Hypothesis",
    "Law",
    "Part",
    "Process",
    "Removed",
    "Role",
    "Stage",
    "effects",
    "garch",
    "keys",
    "laws",
    "linear",
    "names",
    "nonlinear",
    "register",
    "vector",
    "volatility",
]
