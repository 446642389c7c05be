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
from datetime import timedelta
from functools import lru_cache
from typing import Any, TypeVar

from portcal.errors import InputError, PortcalError, require_extra
from portcal.storage.objects import Entry

PATIENCE = 300.0  # seconds of failures before a request is given up
FIRST_PATIENCE = 10.0  # for the first request, whose failure is more likely a wrong setting
_LONGEST_PAUSE = 5.0
_PAGE = 1000
_SETTINGS = {"s3": "AWS_", "gs": "GOOGLE_", "az": "AZURE_"}
_BUCKET_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,254}", re.ASCII)
_TRANSIENT = {408, 409, 429, 500, 502, 503, 504}

_Result = TypeVar("_Result")
_building = threading.Lock()


class Unreachable(PortcalError):
    """The store's server has not answered for as long as we wait."""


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
                if _status(error) == 409 and self.scheme == "s3":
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
        from zarr.storage import ObjectStore

        return ObjectStore(self._store(retries=int(PATIENCE / _LONGEST_PAUSE)), read_only=True)

    def _store(self, retries: int = 0) -> Any:
        settings = [item for item in os.environ.items() if item[0].startswith(self._variables)]
        with _building:
            return _build(self, retries, hash((os.getpid(), *settings)))

    @property
    def _variables(self) -> str:
        return _SETTINGS[self.scheme]

    def _request(
        self, verb: str, send: Callable[[Any], _Result], patience: float | None = None
    ) -> _Result:
        """Retried here: obstore would not repeat a write that timed out, nor yield to Ctrl-C."""
        store, patience = self._store(), patience or PATIENCE
        from obstore.exceptions import BaseError

        deadline, pause = time.monotonic() + patience, 0.1
        while True:
            try:
                return send(store)
            except (BaseError, OSError) as error:
                status, reason = _status(error), _reason(error)
            if status is not None and status not in _TRANSIENT:
                raise self._refusal(verb, status, reason)
            if time.monotonic() > deadline:
                raise Unreachable(
                    f"Cannot {verb} {self}: {reason} for {patience:g} s. Check the network and "
                    f"the {self._variables}* variables, then try again."
                )
            time.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _refusal(self, verb: str, status: int, reason: str) -> PortcalError:
        if status == 404:
            return InputError(f"There is no bucket {self.name!r}. Create it, or name another.")
        fix = {
            301: "Set the bucket's region, as in AWS_REGION=eu-west-1",
            401: "Check the credentials",
            403: "Check the credentials, and that they may list, read, write and delete there",
            501: "Use a server that supports conditional writes",
            507: "Free some space",
        }.get(status, f"Check the {self._variables}* variables")
        return PortcalError(f"Cannot {verb} {self}: {reason}. {fix}, then try again.")


def _status(error: Exception) -> int | None:
    """The HTTP status, which obstore gives only in its text. None if there was no answer."""
    if "redirect without LOCATION" in str(error):
        return 301
    found = re.search(r"status(?: code)?: (\d{3})\b", str(error))
    return int(found[1]) if found else 404 if isinstance(error, FileNotFoundError) else None


def _reason(error: Exception) -> str:
    code = re.search(r"<Code>([A-Za-z]{1,40})</Code>", str(error))
    if status := _status(error):
        return f"the server answered {status}" + (f" ({code[1]})" if code else "")
    if type(error).__name__ == "UnauthenticatedError":
        return "its credentials could not be renewed"
    return "its certificate was refused" if "certificate" in str(error) else "it did not answer"


@lru_cache(maxsize=32)
def _build(bucket: Bucket, retries: int, _environment: int) -> Any:
    require_extra("cloud", "obstore", *["boto3"] * (bucket.scheme == "s3"))
    from obstore.store import AzureStore, GCSStore, S3Store

    options: dict[str, Any] = {
        "prefix": bucket.prefix or None,
        # The providers' own endpoints are HTTPS, so this matters only for one that the user set.
        "client_options": {"allow_http": True, "timeout": "15m", "read_timeout": "60s"},
        "retry_config": {
            "max_retries": retries,
            "backoff": {"max_backoff": timedelta(seconds=_LONGEST_PAUSE)},
        },
    }
    try:
        if bucket.scheme == "s3":
            return S3Store(bucket.name, **options, **_aws_options(options["client_options"]))
        return (GCSStore if bucket.scheme == "gs" else AzureStore)(bucket.name, **options)
    except InputError:
        raise
    except Exception as error:
        needs = "AZURE_STORAGE_ACCOUNT_NAME and the other " if bucket.scheme == "az" else "the "
        raise InputError(
            f"The settings for {bucket} are incomplete or unreadable ({type(error).__name__}). "
            f"Check {needs}{_SETTINGS[bucket.scheme]}* variables, and the provider's files."
        ) from None


def _aws_options(client_options: dict[str, Any]) -> dict[str, Any]:
    """What the AWS tools would use. obstore alone reads neither ~/.aws nor AWS_CA_BUNDLE."""
    import boto3
    from obstore.auth.boto3 import Boto3CredentialProvider

    session, options = boto3.Session(), dict[str, Any]()
    if bundle := os.environ.get("AWS_CA_BUNDLE"):
        with open(bundle, "rb") as file:  # noqa: PTH123
            client_options["root_certificate"] = file.read()
    if os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in ("1", "true"):
        return options
    if (credentials := session.get_credentials()) is None:
        raise InputError(
            "No AWS credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE, on the driver and on every worker."
        )
    credentials.get_frozen_credentials()  # an expired login fails here, and not in each request
    # boto3 renews credentials at least ten minutes before they end.
    options["credential_provider"] = Boto3CredentialProvider(session, ttl=timedelta(minutes=10))
    if region := os.environ.get("AWS_REGION"):
        options["region"] = region
    endpoint = session.client("s3").meta.endpoint_url
    if not re.fullmatch(r"https://s3[\w.-]*\.amazonaws\.com", endpoint):
        options["endpoint"] = endpoint
    return options
