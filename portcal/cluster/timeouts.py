"""How long a run waits for its cluster to start, and while it has no workers."""

from portcal.errors import InputError

USUAL, MANAGED, BATCH_QUEUE = 60.0, 15 * 60.0, 6 * 3600.0  # seconds


def checked_wait(seconds: object, name: str = "wait") -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < 1e9:
        raise InputError(f"{name} must be a positive number of seconds, not {seconds!r}.")
    return float(seconds)


def default_wait(manager: object) -> float:
    """Dask's `portcal.wait` setting, or a time that suits this class of cluster manager."""
    import dask

    if (configured := dask.config.get("portcal.wait", None)) is not None:
        return checked_wait(configured, "Dask's setting portcal.wait")
    if descends_from(manager, "dask_jobqueue.JobQueueCluster"):
        return BATCH_QUEUE
    if manager is type(None) or descends_from(manager, "distributed.LocalCluster"):
        return USUAL
    return MANAGED


def descends_from(manager: object, name: str) -> bool:
    """`issubclass` for a "package.Class" that may not be installed."""
    bases = getattr(manager, "__mro__", ())
    return any(f"{base.__module__.partition('.')[0]}.{base.__name__}" == name for base in bases)
