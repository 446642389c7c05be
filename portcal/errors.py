"""The errors and warnings that users see. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec


class PortcalError(Exception):
    """Work failed. The base class of portcal's errors.

    The message names the cause and what to do. On this error a command exits with status 1, unless
    it is an `InputError`.

    See Also
    --------
    InputError : The subclass for wrong input.

    Examples
    --------
    >>> import portcal
    >>> try:
    ...     portcal.status("absent.zarr")
    ... except portcal.PortcalError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(PortcalError, ValueError):
    """The input is wrong.

    It is both a `PortcalError` and a `ValueError`. On this error a command exits with status 2.

    See Also
    --------
    PortcalError : Catches every error of portcal's.
    OutOfRange : The subclass for what a coefficient set does not cover.

    Examples
    --------
    >>> import portcal
    >>> try:
    ...     portcal.portmanteau([2, 4, 3, 5, 4, 6, 5, 7], tests="lung_box")
    ... except portcal.InputError as error:
    ...     print(error)
    Unknown test 'lung_box'. Did you mean 'ljung_box'?
    """


class OutOfRange(InputError):
    """A coefficient set does not cover this test, length, lag or level.

    It is an `InputError`. A simulated p-value needs no coefficient set.

    See Also
    --------
    pvalue, critical_value : Raise it outside their calibration.

    Examples
    --------
    >>> import portcal
    >>> try:
    ...     portcal.pvalue("ljung_box", 4.2, n=8, m=2)
    ... except portcal.OutOfRange as error:
    ...     print(error)
    n = 8, m = 2 is outside the calibration, which covers n = 10 and up, with m = 1 to 499 and
    below n. Calibrate a study that has them, or use a Monte Carlo p-value.
    """


class CannotFit(PortcalError):
    """The counts do not support a fit. This does not fail a run."""


class PortcalWarning(UserWarning):
    r"""A result needs care. The base class of portcal's warnings, and a `UserWarning`.

    See Also
    --------
    AssumptionWarning : The subclass for data that contradict a p-value's method.

    Examples
    --------
    Stop at a suspicious file, where portcal would only warn:

    >>> import io
    >>> import warnings
    >>> import portcal
    >>> file = io.StringIO("year,value\n2020,3\n2021,5\n2022,-999\n2023,4\n2024,6\n2025,2\n")
    >>> with warnings.catch_warnings(action="error", category=portcal.PortcalWarning):
    ...     try:
    ...         portcal.read_series(file)
    ...     except portcal.PortcalWarning as warning:
    ...         print(warning)
    -999 on line 4 looks like a code for a missing value, and was read as a number. If it is
    one, pass na="-999".
    """


class AssumptionWarning(PortcalWarning):
    """The data contradict what the p-value's method assumes, so its size may not be the level.

    It is a `PortcalWarning`, given for volatility clustering, a changing variance, heavy tails or
    rare events. It changes no p-value.

    See Also
    --------
    portmanteau : Gives this warning.
    check : A p-value that holds for such data.

    Examples
    --------
    A series whose variance changes halfway:

    >>> import warnings
    >>> import numpy as np
    >>> import portcal
    >>> x = np.random.default_rng(1).standard_normal(400) * np.repeat([1, 4], 200)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = portcal.portmanteau(x)
    >>> caught[0].category.__name__
    'AssumptionWarning'
    """


def suggest(name: object, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(choices)}."


def require_extra(extra: str, *packages: str) -> None:
    """Refuse, with the command to run, unless these packages of an extra are installed."""
    if missing := [name for name in packages if find_spec(name) is None]:
        needs = " and ".join(missing)
        raise InputError(f"This needs {needs}. In portcal's clone, run: pip install '.[{extra}]'")
