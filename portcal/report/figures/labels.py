"""Names made short enough for a figure, yet never alike."""

from collections import defaultdict
from collections.abc import Sequence

_CUT = "\N{HORIZONTAL ELLIPSIS}"
_SPARE, _CONTEXT = 10, 5  # characters: to tell names apart, and around where they differ


def short_labels(names: Sequence[str], most: int) -> list[str]:
    """Names that `most` characters would confuse get more, and show where they differ."""
    labels = [_cut(name, most) for name in names]
    for group in _alike(labels):
        twins = [names[at] for at in group]
        start, end = _shared(twins), _shared([name[::-1] for name in twins])
        for at, name in zip(group, twins, strict=True):
            if len(name) > most + _SPARE:
                if end > 3 * _CONTEXT:
                    name = name[: len(name) - end + _CONTEXT] + _CUT + name[-_CONTEXT:]
                if start > 3 * _CONTEXT:
                    name = name[:_CONTEXT] + _CUT + name[start - 2 * _CONTEXT :]
            labels[at] = _cut(name, most + _SPARE)
    if _alike(labels):
        return [f"{number}. {_cut(name, most)}" for number, name in enumerate(names, start=1)]
    return labels


def _cut(name: str, most: int) -> str:
    """In the middle, since names often differ at their end."""
    half = (most - 1) // 2
    return name if len(name) <= most else f"{name[:half]}{_CUT}{name[-half:]}"


def _alike(labels: Sequence[str]) -> list[list[int]]:
    groups = defaultdict(list)
    for at, label in enumerate(labels):
        groups[label].append(at)
    return [group for group in groups.values() if len(group) > 1]


def _shared(names: Sequence[str]) -> int:
    """How many first characters they have in common."""
    differs = [len(set(column)) > 1 for column in zip(*names, strict=False)]
    return [*differs, True].index(True)
