"""JSON documents that carry the format's version and a checksum of their content."""

import hashlib
import json
from typing import Any

from portcal.errors import InputError

FORMAT = 1


def _checksum(content: Any) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(canonical.encode()).hexdigest()


def seal(content: dict[str, Any]) -> bytes:
    document = {"portcal_format": FORMAT, "checksum": _checksum(content)} | content
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def unseal(data: bytes | None) -> dict[str, Any] | None:
    """The content, or None if the document is absent, damaged or not ours."""
    try:
        content = json.loads(data or b"")
        version, checksum = content.pop("portcal_format"), content.pop("checksum", None)
        intact = checksum == _checksum(content)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None
    refuse_newer(version)
    return content if intact and version == FORMAT else None


def refuse_newer(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"This was written in format {version}, and this portcal reads up to format {FORMAT}. "
            "Upgrade portcal."
        )
