"""The report's names for what a scenario says of itself."""

from portcal.stats.processes import Hypothesis, Role
from portcal.study.scenario import Scenario

__all__ = ["Hypothesis", "Role", "describe", "hypothesis"]

describe, hypothesis = Scenario.describe, Scenario.hypothesis
