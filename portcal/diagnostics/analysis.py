"""The work of `portmanteau` and of `portcal test`, from the data to the outcome."""

from dataclasses import dataclass
from typing import Any

from portcal.diagnostics.cautions.assumptions import Assumptions, tell_contradictions
from portcal.diagnostics.engine import Job
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.partitions.choice import Sharing, is_shared, unshared
from portcal.diagnostics.planning import plan_jobs
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject, read_subject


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


def prepare(x: Any, request: Request, client: Any) -> tuple[Subject, Sharing | None]:
    """The subject, and how its work is shared out, unless this process is to do it all."""
    if not is_shared(x, client):
        return read_subject(x, request), None
    from portcal.diagnostics.partitions.sharing import read_shared

    return read_shared(x, request, client)


def analyse(subject: Subject, request: Request, sharing: Sharing | None = None) -> Analysis:
    cohorts, evaluate = sharing or unshared(subject, request)
    jobs = plan_jobs(subject, cohorts, request)
    outcome = evaluate(subject, jobs, [Assumptions.for_panel(len(subject))], request.progress)
    tell_contradictions(outcome, subject.faults.name)
    return Analysis(request, subject, jobs, outcome)


def request_from(arguments: dict[str, Any], **settled: Any) -> Request:
    """From a public function's arguments, less the data."""
    return Request(**{k: v for k, v in arguments.items() if k not in ("x", "client")} | settled)
