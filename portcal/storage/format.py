"""The number of the store's format, and the documents that are sealed with it.

An exported coefficient set has a number of its own, in `calibration/sets.py`.
"""

from functools import partial

from portcal import documents

FORMAT = 1

seal = partial(documents.seal, version=FORMAT)
unseal = partial(documents.unseal, newest=FORMAT)
refuse_newer = partial(documents.refuse_newer, newest=FORMAT)
