"""Other libraries' fitted models. No library is imported unless the user's object is its own."""

from portcal.models.adapters.adapted import Adapted
from portcal.models.adapters.statsmodels_arima import fitted_model as adapt

__all__ = ["Adapted", "adapt"]
