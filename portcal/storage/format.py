"""The number of the store's format, and the documents that are sealed with it.

An exported coefficient set has a number of its own, in `calibration/sets.py`.
"""

from collections.abc import Container
from functools import partial
from typing import Any

from portcal import documents

NEWEST = 2

unseal = partial(documents.unseal, newest=NEWEST)
refuse_newer = partial(documents.refuse_newer, newest=NEWEST)


def format_of(record: Container[str]) -> int:
    """The oldest that can say it, so that older portcals go on reading what they can."""
    return 2 if "editions" in record else 1


def seal(record: dict[str, Any]) -> bytes:
    return documents.seal(record, format_of(record))
