"""Numbered, immutable documents. Each is claimed atomically and stored twice."""

import re
from dataclasses import dataclass
from typing import Any

from portcal.storage.chunks import Damaged
from portcal.storage.files import Expected
from portcal.storage.format import seal, unseal
from portcal.storage.objects import Objects


@dataclass(frozen=True)
class Numbered:
    """`<folder>/<number>.json` and its spare copy: unlike counts, these cannot be recomputed."""

    objects: Objects
    folder: str

    def numbers(self) -> list[int]:
        pattern = re.compile(rf"{self.folder}/(\d+)(\.spare)?\.json")
        matches = (pattern.fullmatch(entry.key) for entry in self.objects.list(self.folder))
        return sorted({int(match[1]) for match in matches if match})

    def read(self, number: int) -> dict[str, Any]:
        for key in self._keys(number):
            if (content := unseal(self.objects.get(key))) is not None:
                return content
        raise Damaged(
            f"{self.objects}/{self._keys(number)[0]} and its spare copy are damaged. "
            "Restore one of them from a backup."
        )

    def claim(self, number: int, content: dict[str, Any]) -> bool:
        """Write the document unless another writer took the number first."""
        (key, spare), data = self._keys(number), seal(content)
        # A retried request can report a loss to its own first attempt.
        if not self.objects.put_new(key, data) and self.objects.get(key) != data:
            return False
        self.objects.put(spare, data)
        return True

    def files(self, number: int) -> list[Expected]:
        data = seal(self.read(number))
        return [Expected(key, data) for key in self._keys(number)]

    def _keys(self, number: int) -> tuple[str, str]:
        return f"{self.folder}/{number}.json", f"{self.folder}/{number}.spare.json"
