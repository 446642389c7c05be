"""The methods by name, and the one that `auto` takes."""

from portcal.errors import InputError
from portcal.inference.laws import Asymptotic, Calibrated, Corrected
from portcal.inference.method import Method, Problem
from portcal.inference.simulation import PATIENCE, REPLICATES, MonteCarlo, Permutation, Wild
from portcal.options import option

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Asymptotic, Calibrated, Corrected, MonteCarlo, Permutation, Wild)
}


def best_method(problem: Problem) -> tuple[str, str | None]:
    """The name of the most exact method that holds, and why it is no better one.

    Cost chooses only between two methods that both hold.
    """
    if problem.transform:
        return Permutation.name, None
    if not Calibrated().fault(problem) and Calibrated().covers(problem):
        return Calibrated.name, None
    if MonteCarlo().fault(problem):
        return Asymptotic.name, (
            "With no model to refit, the classical p-value is the only valid one. For a short "
            "series, the data and their ARMA order give a more exact one."
        )
    if problem.model and not problem.model.is_quick:
        return Asymptotic.name, (
            "Only its own library can refit this model, and slowly, so the p-value is the "
            f"classical one. {option('method', 'monte_carlo')} gives a more exact one."
        )
    is_long = MonteCarlo(REPLICATES[1]).seconds(problem) > PATIENCE
    if is_long and Asymptotic().is_accurate(problem):
        return Asymptotic.name, "The series is so long that the classical p-value is accurate."
    return MonteCarlo.name, None


def ready(method: Method, problem: Problem) -> Method:
    """The method prepared for a problem, or an error if it does not hold there."""
    if fault := method.fault(problem):
        raise InputError(fault)
    return method.prepared(problem)
