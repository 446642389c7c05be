"""The work of `portmanteau` and of `portcal test`, from the data to the outcome."""

from dataclasses import dataclass
from typing import Any

from portcal.diagnostics.cautions.assumptions import Assumptions, tell_contradictions
from portcal.diagnostics.cohorts import find_cohorts
from portcal.diagnostics.engine import Job, evaluate
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.planning import plan_jobs
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject


@dataclass(frozen=True)
class Analysis:
    request: Request
    subject: Subject
    jobs: list[Job]
    outcome: Outcome

    @property
    def tested(self) -> str:
        """What was tested, in words."""
        request, cohort = self.request, self.jobs[0].cohort
        text = "log returns" if request.log_returns else "logarithms" if request.log else "values"
        for times, what in (
            (request.diff, "differences"),
            (request.seasonal_diff, "seasonal differences"),
        ):
            if times:
                what += f" of order {times}" if times > 1 else ""
                text = what if text == "values" else f"{what} of the {text}"
        if request.fits:
            model = cohort.model.describe() if cohort.model else "ARMA(0, 0)"
            article = "an" if model[0] in "AEIOU" else "a"
            text = f"residuals of {article} {model} model of the {text}"
        elif (cohort.is_residual or cohort.adapted) and text == "values":
            text = "residuals"
        return f"{request.transform} {text}" if request.transform else text


def analyse(subject: Subject, request: Request) -> Analysis:
    jobs = plan_jobs(subject, find_cohorts(subject, request), request)
    outcome = evaluate(subject, jobs, [Assumptions.for_panel(len(subject))], request.progress)
    tell_contradictions(outcome, subject.faults.name)
    return Analysis(request, subject, jobs, outcome)


def request_from(arguments: dict[str, Any], **settled: Any) -> Request:
    """From a public function's arguments, less the data."""
    return Request(**{k: v for k, v in arguments.items() if k not in ("x", "client")} | settled)
