"""Read the orders of an ARIMA model as users write them, and write them back."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.limits import LONGEST_ARIMA_LAG, MOST_ARIMA_COEFFICIENTS, MOST_DIFFERENCES
from portcal.options import option
from portcal.stats.arma.orders import Lags, Orders
from portcal.wording import quoted


def read_orders(order: Any, seasonal_order: Any) -> Orders:
    """From (p, d, q) or (p, q), and (P, D, Q, period) or None. An order may be a list of lags."""
    plain = _items(order)
    if len(plain) == 2:
        plain.insert(1, 0)
    if len(plain) != 3:
        raise InputError(
            f"The order {quoted(order)} is not (p, d, q). Write it as {option('order', (0, 1, 1))}."
        )
    seasonal = [0, 0, 0, 0] if seasonal_order is None else _items(seasonal_order)
    if len(seasonal) != 4:
        raise InputError(
            f"The seasonal order {quoted(seasonal_order)} is not (P, D, Q, period). Write it as "
            f"{option('seasonal_order', (0, 1, 1, 12))}."
        )
    ar, ma = _lags("p", plain[0]), _lags("q", plain[2])
    seasonal_ar, seasonal_ma = _lags("P", seasonal[0]), _lags("Q", seasonal[2])
    differences = _whole("d", plain[1]), _whole("D", seasonal[1])
    period = _whole("the period", seasonal[3])
    if not (seasonal_ar or seasonal_ma or differences[1]):
        period = 1
    elif period < 2:
        raise InputError(
            f"A seasonal order needs a period of at least 2, not {period}. Give the number of "
            "values in a cycle, such as 12 for months."
        )
    return _within_limits(Orders(ar, ma, seasonal_ar, seasonal_ma, *differences, period))


def written(orders: Orders) -> tuple[tuple[Any, ...], tuple[Any, ...] | None]:
    """The order and seasonal order, in their simplest form."""
    p, q, seasonal_p, seasonal_q = (
        len(lags) if max(lags, default=0) == len(lags) else lags
        for lags in (orders.ar, orders.ma, orders.seasonal_ar, orders.seasonal_ma)
    )
    seasonal = seasonal_p, orders.seasonal_differences, seasonal_q, orders.period
    return (p, orders.differences, q), seasonal if orders.period > 1 else None


def name(orders: Orders) -> str:
    """Such as "ARIMA([1, 3], 1, 0)(0, 1, 1)[12]"."""

    def group(items: Sequence[Any]) -> str:
        return ", ".join(str(list(item) if isinstance(item, tuple) else item) for item in items)

    plain, seasonal = written(orders)
    return f"ARIMA({group(plain)})" + (
        f"({group(seasonal[:3])})[{seasonal[3]}]" if seasonal else ""
    )


def _items(value: Any) -> list[Any]:
    is_list = isinstance(value, Sequence | np.ndarray) and not isinstance(value, str | bytes)
    return list(value) if is_list and np.iterable(value) else []


def _whole(symbol: str, value: Any) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(
            f"In an ARIMA order, {symbol} is {quoted(value)}. Use a whole number, 0 or more."
        )
    return int(value)


def _lags(symbol: str, value: Any) -> Lags:
    is_list = np.iterable(value) and not isinstance(value, str | bytes)
    count = len(_items(value)) if is_list else _whole(symbol, value)
    _check_count(count)
    if not is_list:
        return tuple(range(1, count + 1))
    lags = sorted(_whole(f"a lag of {symbol}", lag) for lag in _items(value))
    if 0 in lags or len(set(lags)) < len(lags) or not isinstance(value, Sequence | np.ndarray):
        raise InputError(
            f"In an ARIMA order, {symbol} is {quoted(value)}. List the lags themselves, each once "
            "and from 1, such as [1, 12]."
        )
    return tuple(lags)


def _check_count(count: int) -> None:
    if count > MOST_ARIMA_COEFFICIENTS:
        raise InputError(
            f"The order asks for {count:,} coefficients, and the limit is "
            f"{MOST_ARIMA_COEFFICIENTS}. Use a lower order, or list only the lags that matter."
        )


def _within_limits(orders: Orders) -> Orders:
    _check_count(orders.count)
    if orders.differences + orders.seasonal_differences > MOST_DIFFERENCES:
        raise InputError(
            f"{name(orders)} is past the limit of d + D <= {MOST_DIFFERENCES}. Difference less."
        )
    p, q = orders.degrees
    if (reach := max(p + orders.start_up, q)) > LONGEST_ARIMA_LAG:
        raise InputError(
            f"{name(orders)} reaches back {reach:,} values, and the limit is "
            f"{LONGEST_ARIMA_LAG:,}. Use a lower order, or describe a long season by sines and "
            f"cosines in {option('exog')}."
        )
    return orders
