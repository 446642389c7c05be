"""Other libraries' fitted models. No library is imported unless the user's object is its own."""

from portcal.models.adapters.adapted import Adapted
from portcal.models.adapters.dispatch import adapt

__all__ = ["Adapted", "adapt"]
