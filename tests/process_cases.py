"""A process for every kind, shared by the tests of the definitions and of their compiled twins."""

import numpy as np

CASES = {
    "t": {"noise": "t", "df": 3, "ar": [0.5], "ma": [0.3]},
    "exponential": {"noise": "exponential"},
    "uniform": {"noise": "uniform"},
    "gamma": {"noise": "gamma"},
    "lognormal": {"noise": "lognormal"},
    "bernoulli": {"noise": "bernoulli", "probability": 0.2},
    "skewed_t": {"noise": "skewed_t"},
    "stable": {"noise": "stable", "skew": 0.3},
    "t_garch": {"noise": "t", "volatility": "garch", "garch": [0.12, 0.86]},
    "stable_garch": {"noise": "stable", "volatility": "garch", "garch": [0.05, 0.7]},
    "skewed_gjr": {"noise": "gamma", "mirrored": True, "volatility": "gjr"},
    "arch": {"noise": "arch", "arch": [0.3, 0.2]},
    "sv": {"noise": "t", "volatility": "sv"},
    "product": {"noise": "product", "product_lags": 2},
    "variance_break": {"variance_break": 9, "ar": [0.5]},
    "variance_trend": {"variance_trend": 4},
    "seasonal": {"ar": [0.3], "seasonal_ar": [0.5, 0.1], "seasonal_ma": [0.4], "period": 4},
    "integrated": {"ma": [-0.4], "differences": 1, "seasonal_differences": 1, "period": 12},
    "fractional": {"fractional": 0.3, "ma": [0.2]},
    "levels": {"trend": [1, 0.1], "seasonal_means": [1, 2, 4]},
    "bilinear": {"bilinear": 0.5},
    "threshold_ar": {"threshold_ar": [-0.5, 0.4], "threshold": 0.2},
    "outliers": {"outliers": 0.1},
    "missing": {"missing": 0.2, "outliers": 0.1, "noise": "uniform"},
    "varma": {
        "dimension": 2,
        "vector_ar": [[0.5, 0.3], [-0.2, 0.4]],
        "vector_ma": [[0.1, -0.6], [0.3, 0.2]],
        "covariance": [[1, 0.6], [0.6, 2]],
    },
    "common_garch": {
        "dimension": 3,
        "noise": "garch",
        "common_volatility": True,
        "correlation": 0.3,
    },
}


def stream(seed=1):
    return np.random.Generator(np.random.SFC64(seed))
