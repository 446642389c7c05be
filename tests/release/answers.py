"""The release's answers, and what it means to keep one."""

import json
import lzma
import math
import os
import subprocess
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

import portcal

RELEASE = "66cbb14"
RECORDED = Path(__file__).parent / "recorded"
RECORDING = bool(os.environ.get("PORTCAL_RECORD"))
EXACT = 1e-9
SEARCHED = 1e-5  # where an optimiser stops; one replicate in 9,999 still moves a p-value further


def require_the_release():
    git = ["git", "-C", Path(portcal.__file__).parent]
    head = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True)
    edits = subprocess.check_output([*git, "status", "--porcelain", "."], text=True)
    assert head.startswith(RELEASE) and not edits, f"{portcal.__file__} is not {RELEASE}"


class Answers:
    """One file of answers. Recording adds the missing ones, and never changes one."""

    def __init__(self, topic):
        self.path = RECORDED / f"{topic}.json.xz"
        exists = self.path.exists()
        self.known = json.loads(lzma.decompress(self.path.read_bytes())) if exists else {}

    def released(self, name, value):
        if RECORDING and name not in self.known:
            self.known[name] = plain(value)
            self.path.write_bytes(lzma.compress(json.dumps(self.known).encode()))
        return self.known[name]

    def hold(self, name, value, tolerance=EXACT):
        faults = list(differences(self.released(name, value), plain(value), tolerance, name))
        assert not faults, "\n".join([f"{len(faults)} differ from the release:", *faults[:12]])


def plain(value):
    """As JSON data, without what is only wording."""
    if isinstance(value, xr.Dataset):
        attrs = {key: item for key, item in value.attrs.items() if key != "notes"}
        return {"attrs": plain(attrs), "variables": plain(dict(value.variables))}
    if isinstance(value, xr.Variable | xr.DataArray):
        values = value.values.astype(str) if value.dtype.kind == "M" else value.values
        return {"dims": list(value.dims), "values": plain(values)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    assert value is None or isinstance(value, str | int | float), f"cannot record {value!r}"
    return value


def differences(old, new, tolerance, at):
    """A mapping may gain keys. All else stays: floats to a relative tolerance, the rest exactly."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], tolerance, f"{at}/{key}")
            else:
                yield f"{at}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{at}[{index}]")
    elif not _same(old, new, tolerance):
        yield f"{at} was {old!r:.200}, and is {new!r:.200}"


def _same(old, new, tolerance):
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=tolerance) or (math.isnan(old) and math.isnan(new))
    return type(old) is type(new) and old == new


def refusal(call):
    """Which of the public exceptions would catch what `call` raises."""
    try:
        call()
    except portcal.PortcalError as error:
        kinds = portcal.PortcalError, portcal.InputError, portcal.OutOfRange, ValueError
        return {kind.__name__: True for kind in kinds if isinstance(error, kind)}
    raise AssertionError("nothing was refused")


def numbers(table):
    """A table's columns of numbers, by heading. Its text is wording."""
    assert isinstance(table.title, str) and all(isinstance(note, str) for note in table.notes)
    frame = table.to_dataframe().select_dtypes("number")
    return {heading: column.to_numpy() for heading, column in frame.items()}


def noise(seed, *shape):
    """From the one generator whose stream NumPy has frozen."""
    return np.random.RandomState(seed).standard_normal(shape)


def arma(seed, n, ar=(), ma=()):
    shocks, values = noise(seed, n + 50), np.zeros(n + 50)
    for t in range(6, n + 50):
        past = sum(a * values[t - k] for k, a in enumerate(ar, 1))
        values[t] = past + shocks[t] + sum(b * shocks[t - k] for k, b in enumerate(ma, 1))
    return 3 + values[50:]
