"""JSON documents that carry their format's number and a checksum of their content."""

import hashlib
import json
from typing import Any

from portcal.errors import InputError


def _checksum(content: Any) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(canonical.encode()).hexdigest()


def seal(content: dict[str, Any], version: int) -> bytes:
    document = {"portcal_format": version, "checksum": _checksum(content)} | content
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def unseal(data: bytes | None, newest: int) -> dict[str, Any] | None:
    """The content, in any format up to `newest`; None if it is absent, damaged or not ours."""
    try:
        content = json.loads(data or b"")
        version, checksum = content.pop("portcal_format"), content.pop("checksum", None)
        intact = checksum == _checksum(content)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None
    refuse_newer(version, newest)
    return content if intact and version in range(1, newest + 1) else None


def refuse_newer(version: object, newest: int) -> None:
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"This was written in format {version}, and this portcal reads up to format {newest}. "
            "Upgrade portcal."
        )
