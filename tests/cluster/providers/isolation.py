"""Provider clients run only where nothing but loopback can be reached."""

import psutil


def require_loopback_alone():
    """Called before any provider's library is imported."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    if up - {"lo"}:
        raise SystemExit("Refusing to run outside a network namespace that has only loopback.")
