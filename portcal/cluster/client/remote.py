"""Connect to a scheduler that is already running."""

import json
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from portcal.errors import InputError, PortcalError
from portcal.options import option

if TYPE_CHECKING:
    from distributed import Client, Security

CONNECT_SECONDS = 10.0  # also how long a lost scheduler has to come back
_LARGEST_FILE = 64 * 2**20
_SCHEMES = {"tcp": False, "ws": False, "ucx": False, "tls": True, "wss": True}  # is it encrypted?


@dataclass(frozen=True)
class Tls:
    """PEM files. Any that is left out comes from Dask's configuration."""

    ca_file: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def __bool__(self) -> bool:
        return any((self.ca_file, self.cert, self.key))

    def security(self) -> "Security":
        from distributed import Security

        files = {
            "tls_ca_file": self.ca_file,
            "tls_client_cert": self.cert,
            "tls_client_key": self.key,
        }
        for path in filter(None, files.values()):
            if not path.expanduser().is_file():
                raise InputError(f"There is no file {path}. Name the PEM files for TLS.")
        security = Security(**{k: str(path.expanduser()) for k, path in files.items() if path})
        try:
            context = security.get_connection_args("client")["ssl_context"]
        except OSError as error:
            raise InputError(
                f"Cannot load the TLS files: {error.strerror}. Give PEM files, and the key that "
                "belongs to the certificate."
            ) from None
        if context is None:
            raise InputError(
                "A scheduler with TLS admits only clients with a certificate. "
                f"Give {option('tls_ca_file')}, {option('tls_cert')} and {option('tls_key')}."
            )
        return security


def checked_address(address: str, tls: Tls) -> str:
    """The address with its protocol. A refused one is not repeated: it may hold a password."""
    address = str(address)
    full = address.strip() if "://" in address else f"{'tls' if tls else 'tcp'}://{address.strip()}"
    try:
        parts = urlsplit(full)
        is_valid = parts.scheme in _SCHEMES and parts.hostname and parts.port and "@" not in full
    except ValueError:
        is_valid = False
    if not is_valid:
        raise InputError("Write a scheduler's address as tcp://host:8786 or tls://host:8786.")
    if tls and not _SCHEMES[parts.scheme]:
        raise InputError(f"{full} is not encrypted. Use tls://, or leave the TLS options out.")
    return full


def read_address(scheduler_file: Path) -> str:
    """Waits a little, since a job script starts the scheduler and the driver together."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            with scheduler_file.expanduser().open("rb") as file:
                text = file.read(_LARGEST_FILE)
            return str(json.loads(text)["address"])
        except OSError as error:
            problem, may_come = error.strerror, isinstance(error, FileNotFoundError)
        except (ValueError, KeyError, TypeError, RecursionError):
            problem, may_come = "It holds no address", text.lstrip()[:1] in (b"", b"{")
        if not may_come or time.monotonic() > deadline:
            raise InputError(
                f"Cannot read {scheduler_file}: {problem}. "
                "Name the file that `dask scheduler --scheduler-file` writes."
            )
        time.sleep(0.1)


@contextmanager
def remote_client(address: str, tls: Tls) -> Iterator["Client"]:
    from distributed import Client

    address = checked_address(address, tls)
    security = tls.security() if _SCHEMES[address.partition("://")[0]] else None
    try:
        client = Client(address, security=security, set_as_default=False, timeout=CONNECT_SECONDS)
    except Exception as error:
        raise PortcalError(f"Cannot reach the scheduler {address}. {_advice(error, tls)}") from None
    try:
        yield client
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=2)


def _advice(error: BaseException, tls: Tls) -> str:
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"Its certificate is not signed by the authority in {option('tls_ca_file')}."
        cause = cause.__cause__ or cause.__context__
    if not isinstance(error, OSError):
        return f"{type(error).__name__}: {error}"
    secure = "it trusts this certificate" if tls else "it does not require TLS"
    return f"Check that it runs at that address, and that {secure}."
