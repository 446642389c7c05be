"""Object stores, through obstore.

A `Bucket` is a URL and nothing more. Each process finds credentials for itself, so none travel
with a task, and the library's error texts, which may quote a signed request, are never shown.
"""

import os
import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from portcal.errors import InputError, PortcalError, require_extra
from portcal.storage.backends.failures import Failure
from portcal.storage.backends.logins import GoogleLogin, aws_options
from portcal.storage.backends.protocol import Entry, Unreachable

PATIENCE = 300.0  # seconds of failures before a request is given up
FIRST_PATIENCE = 10.0  # for the first request, whose failure is more likely a wrong setting
_LONGEST_PAUSE = 5.0
_PAGE = 1000
_SETTINGS = {"s3": "AWS_", "gs": "GOOGLE_", "az": "AZURE_"}
_BUCKET_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,254}", re.ASCII)

_Result = TypeVar("_Result")
_building = threading.Lock()


@dataclass(frozen=True)
class Bucket:
    scheme: str
    name: str
    prefix: str

    @classmethod
    def from_url(cls, url: str) -> "Bucket":
        """Check the URL, and that the bucket answers. A refused URL is never repeated."""
        scheme, _, rest = url.partition("://")
        name, _, prefix = rest.partition("/")
        if scheme.lower() not in _SETTINGS:
            raise InputError("A store's URL must start with s3://, gs:// or az://.")
        if ":" in name or re.search(r"[@?#]", rest):
            raise InputError(
                "A store's URL holds a bucket and a path alone, with no key, token or port. "
                f"Give those in the {_SETTINGS[scheme.lower()]}* environment variables."
            )
        parts = [part for part in prefix.split("/") if part]
        if not _BUCKET_NAME.fullmatch(name) or {".", ".."} & {*parts} or not prefix.isprintable():
            raise InputError(f"Write a store's URL as {scheme.lower()}://bucket/path/study.zarr.")
        bucket = cls(scheme.lower(), name, "/".join(parts))
        bucket._request("read", lambda store: next(store.list("study"), None), FIRST_PATIENCE)
        return bucket

    def __str__(self) -> str:
        return f"{self.scheme}://{self.name}/{self.prefix}".rstrip("/")

    def get(self, key: str) -> bytes | None:
        def read(store: Any) -> bytes | None:
            try:
                return bytes(store.get(key).bytes())
            except FileNotFoundError:
                return None

        return self._request("read", read)

    def put(self, key: str, data: bytes) -> None:
        # In one request: a killed multipart upload leaves parts that are billed and never listed.
        self._request("write to", lambda store: store.put(key, data, use_multipart=False))

    def put_new(self, key: str, data: bytes) -> bool:
        def create(store: Any) -> bool:
            from obstore.exceptions import AlreadyExistsError

            try:
                store.put(key, data, mode="create", use_multipart=False)
            except AlreadyExistsError as error:
                if Failure.of(error).status == 409 and self.scheme == "s3":
                    raise  # a rival's write is under way, and may yet fail
                return False
            return True

        return self._request("write to", create)

    def delete(self, key: str) -> None:
        def remove(store: Any) -> None:
            try:
                store.delete(key)
            except FileNotFoundError:
                return

        self._request("write to", remove)

    def list(self, prefix: str = "") -> Iterator[Entry]:
        pages, seen = None, set()

        def next_page(store: Any) -> Any:
            nonlocal pages
            # A listing that fails is dropped, and the next attempt starts again.
            current, pages = pages or store.list(prefix or None, chunk_size=_PAGE), None
            page, pages = next(current, None), current
            return page

        while page := self._request("read", next_page):
            for item in page:
                key = item["path"]
                # A web console's "folder" is an empty object, and portcal writes none.
                if key not in seen and key and (item["size"] or prefix):
                    seen.add(key)
                    written = int(item["last_modified"].timestamp())
                    yield Entry(key, f"{item['size']} {item['e_tag']} {written}")

    def child(self, prefix: str) -> "Bucket":
        return replace(self, prefix=f"{self.prefix}/{prefix}".strip("/"))

    def for_zarr(self) -> Any:
        from portcal.storage.backends.zarr_reader import ZarrReader

        return ZarrReader(self, self._connection().store)

    def _connection(self) -> "_Connection":
        settings = [item for item in os.environ.items() if item[0].startswith(self._variables)]
        with _building:
            return _connect(self, hash((os.getpid(), *settings)))

    @property
    def _variables(self) -> str:
        return _SETTINGS[self.scheme]

    def _request(
        self, verb: str, send: Callable[[Any], _Result], patience: float | None = None
    ) -> _Result:
        """Retried here: obstore would not repeat a write that timed out, nor yield to Ctrl-C."""
        connection, patience = self._connection(), patience or PATIENCE
        from obstore.exceptions import BaseError

        deadline, pause = time.monotonic() + patience, 0.1
        while True:
            try:
                if connection.login:
                    connection.login()  # here, since obstore would hide why it fails
                return send(connection.store)
            except (BaseError, OSError) as error:
                failure = Failure.of(error)
            if failure.status == 404:
                raise InputError(f"There is no bucket {self.name!r}. Create it, or name another.")
            problem, fix = f"Cannot {verb} {self}: {failure.reason}", failure.fix(self._variables)
            if not failure.may_pass:
                raise PortcalError(f"{problem}. {fix}, then try again.")
            if time.monotonic() > deadline:
                raise Unreachable(f"{problem} for {patience:g} s. {fix}, then try again.")
            time.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE)
            if failure.is_expired:  # another program may have renewed them
                _connect.cache_clear()
                connection = self._connection()


class _Connection(NamedTuple):
    store: Any
    login: GoogleLogin | None = None


@lru_cache(maxsize=32)
def _connect(bucket: Bucket, _environment: int) -> _Connection:
    require_extra("cloud", "obstore", *["boto3"] * (bucket.scheme == "s3"))
    from obstore.store import AzureStore, GCSStore, S3Store

    options: dict[str, Any] = {
        "prefix": bucket.prefix or None,
        # The providers' own endpoints are HTTPS, so this matters only for one that the user set.
        "client_options": {"allow_http": True, "timeout": "15m", "read_timeout": "60s"},
        "retry_config": {"max_retries": 0},
    }
    try:
        if bucket.scheme == "s3":
            options |= aws_options(options["client_options"])
            return _Connection(S3Store(bucket.name, **options))
        if bucket.scheme == "az":
            return _Connection(AzureStore(bucket.name, **options))
        login = GoogleLogin.find()
        return _Connection(GCSStore(bucket.name, **options, credential_provider=login), login)
    except InputError:
        raise
    except Exception as error:
        needs = "AZURE_STORAGE_ACCOUNT_NAME and the other " if bucket.scheme == "az" else "the "
        raise InputError(
            f"The settings for {bucket} are incomplete or unreadable ({type(error).__name__}). "
            f"Check {needs}{_SETTINGS[bucket.scheme]}* variables, and the provider's files."
        ) from None
