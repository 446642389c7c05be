"""Check all workers before any work. Those that join later are checked by their first task."""

import asyncio
import pkgutil
from typing import Any

import portcal
from portcal.cluster.watchdog import Watchdog
from portcal.errors import PortcalError
from portcal.tasks.worker import Run, check_worker

_SECONDS_TO_ANSWER = 30.0


def check_versions(watchdog: Watchdog) -> None:
    """Asked with the standard library alone, which a worker without portcal has too."""
    for worker, answer in _ask_all(watchdog, pkgutil.resolve_name, "portcal:__version__").items():
        if isinstance(answer, ImportError | AttributeError):
            found = "does not have portcal"
        elif isinstance(answer, str) and answer != portcal.__version__:
            found = f"has portcal {answer}"
        else:
            continue
        raise PortcalError(
            f"The worker at {worker} {found}. Install portcal {portcal.__version__}, "
            "as on the driver, on every worker."
        )


def check_store(watchdog: Watchdog, run: Run) -> None:
    for answer in _ask_all(watchdog, asyncio.to_thread, check_worker, run).values():
        if isinstance(answer, PortcalError):
            raise answer


def _ask_all(watchdog: Watchdog, *call: Any) -> dict[str, Any]:
    """Answers or errors, by worker. Silence is no verdict: tasks make the same checks."""

    async def ask() -> Any:
        return await asyncio.wait_for(
            watchdog.client.run(*call, on_error="return"), _SECONDS_TO_ANSWER
        )

    try:
        return watchdog.call(ask)
    except PortcalError:
        raise
    except Exception:
        return {}
