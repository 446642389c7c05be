"""How long a run waits while it has no workers."""

from portcal.errors import InputError

USUAL, MANAGED, BATCH_QUEUE = 60.0, 15 * 60.0, 6 * 3600.0  # seconds


def checked_wait(seconds: object) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < 1e9:
        raise InputError(f"wait must be a positive number of seconds, not {seconds!r}.")
    return float(seconds)


def default_wait(cluster: object) -> float:
    """Dask's `portcal.wait` setting, or a time that suits the client's cluster manager."""
    import dask

    if (configured := dask.config.get("portcal.wait", None)) is not None:
        return checked_wait(configured)
    if descends_from(type(cluster), "dask_jobqueue.JobQueueCluster"):
        return BATCH_QUEUE
    if cluster is None or descends_from(type(cluster), "distributed.LocalCluster"):
        return USUAL
    return MANAGED


def descends_from(manager: object, name: str) -> bool:
    """`issubclass` for a "package.Class" that may not be installed."""
    bases = getattr(manager, "__mro__", ())
    return any(f"{base.__module__.partition('.')[0]}.{base.__name__}" == name for base in bases)
