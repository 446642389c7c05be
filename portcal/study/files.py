"""Read a study from a TOML file or a preset."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from portcal.errors import InputError, suggest
from portcal.study.fields import as_list
from portcal.study.schema import Study
from portcal.study.toml import read_toml

StudySource = Study | Mapping[str, Any] | str | os.PathLike[str]

_PRESETS = Path(__file__).with_name("presets")


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"Unknown preset {name!r}. {suggest(name, preset_names())}")
    return (_PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def presets() -> dict[str, str]:
    """The ready-made studies, as the text of files that you can edit.

    Returns
    -------
    dict of str to str
        The TOML of each preset, by its name. The first line says what it measures.

    See Also
    --------
    load_study : The study that a preset's name, or its edited file, describes.

    Examples
    --------
    >>> import tomllib
    >>> import portcal
    >>> portcal.load_study(tomllib.loads(portcal.presets()["quick"])) == portcal.load_study("quick")
    True
    """
    return {name: preset_text(name) for name in preset_names()}


def load_study(source: StudySource) -> Study:
    """Read a study from a TOML file, a preset or a dictionary.

    Parameters
    ----------
    source : str, path, dict or Study
        A TOML file or a dictionary whose keys are the parameters of `Study`, or the name of a
        preset; `presets` lists those. A file comes before a preset of the same name. A
        `Study` is returned as it is.

    Returns
    -------
    Study
        The study, checked.

    Raises
    ------
    InputError
        If there is no such file or preset, or the study is not valid.

    See Also
    --------
    Study.replace : Change some of its parameters.
    run : Run it.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.load_study("quick")
    >>> study.n, study.replicates
    ((40, 50, 60, 70), 100000)
    """
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return Study(**source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is a Study, a dict, a file or a preset's name, not {source!r}.")
    name = os.fspath(source)
    if not os.path.isfile(name):  # noqa: PTH113  (never raises, whatever the name)
        if name in preset_names():
            return Study(**tomllib.loads(preset_text(name)))
        if not name.startswith("/dev/"):
            raise InputError(
                f"{name!r} is neither a study file nor a preset. {suggest(name, preset_names())}"
            )
    table = read_toml(Path(name))
    try:
        _refuse_code(table)
        _refuse_misplaced_keys(table)
        return Study(**table)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _refuse_misplaced_keys(table: Mapping[str, Any]) -> None:
    for scenario in as_list(table.get("scenario")):
        for key in Study.model_fields.keys() & (scenario if isinstance(scenario, dict) else ()):
            raise InputError(f"{key} belongs to the study. Move it above the first [[scenario]].")


def _refuse_code(table: Mapping[str, Any]) -> None:
    for field in ("scenario", "tests", "tails"):
        if any(_names_code(field, item) for item in as_list(table.get(field))):
            raise InputError(
                f"{field}: a study file cannot name code. Pass your own functions from Python."
            )


def _names_code(field: str, item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    if field == "scenario":
        return bool(item.keys() & {"generator", "version"})
    is_method_row = field == "tests" and item.keys() & {"test", "method", "replicates"}
    return not is_method_row or isinstance(item.get("test"), dict)
