"""The credentials that obstore does not find by itself, from the providers' own libraries."""

import json
import os
import re
import threading
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any

from portcal.errors import InputError, require_extra

_GOOGLE_SCOPES = ["https://www.googleapis.com/auth/cloud-platform"]
_FEDERATED = ("external_account", "external_account_authorized_user")
_IMPERSONATED = "impersonated_service_account"


class LoginUnavailable(OSError):
    """The service that gives tokens failed, and may recover."""


def aws_options(client_options: dict[str, Any]) -> dict[str, Any]:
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


class GoogleLogin:
    """Federated and impersonated credentials. Calling it gives a token, renewed if need be."""

    def __init__(self, file: Path, description: dict[str, Any]) -> None:
        require_extra("cloud", "google", "requests")
        require_extra("cloud", "google.auth")
        self.file, self._renewing = file, threading.Lock()
        try:
            self._credentials = _google_credentials(description)
        except Exception as error:
            raise self._refusal(error) from None

    @classmethod
    def find(cls) -> "GoogleLogin | None":
        """None for the kinds that obstore reads: a key, a user's login, the machine's account."""
        if any(name.startswith("GOOGLE_SERVICE_ACCOUNT") for name in os.environ):
            return None
        settings = os.environ.get("APPDATA") if os.name == "nt" else None
        gcloud = os.environ.get("CLOUDSDK_CONFIG") or Path(settings or "~/.config", "gcloud")
        named = os.environ.get("GOOGLE_APPLICATION_CREDENTIALS")
        file = Path(named or Path(gcloud, "application_default_credentials.json")).expanduser()
        try:
            description = json.loads(file.read_bytes())
            kind = description["type"]
        except (OSError, ValueError, LookupError, TypeError) as error:
            if not named and isinstance(error, OSError):
                return None
            problem = error.strerror if isinstance(error, OSError) else "It holds no credentials"
            raise InputError(
                f"Cannot read {file}: {problem}. Set GOOGLE_APPLICATION_CREDENTIALS to a file "
                "from Google, or run `gcloud auth application-default login`."
            ) from None
        return cls(file, description) if kind in (*_FEDERATED, _IMPERSONATED) else None

    def __call__(self) -> Any:
        from google.auth.exceptions import TransportError
        from google.auth.transport.requests import Request

        credentials = self._credentials
        with self._renewing:
            try:
                if not credentials.valid:
                    credentials.refresh(_raising_on_outage(Request()))
            except TransportError:
                raise LoginUnavailable from None
            except Exception as error:
                raise self._refusal(error) from None
            expiry = credentials.expiry and credentials.expiry.replace(tzinfo=UTC)
            return {"token": credentials.token, "expires_at": expiry}

    def _refusal(self, error: Exception) -> InputError:
        said = " ".join(" ".join(p for p in error.args if isinstance(p, str)).split()) or repr(
            error
        )
        return InputError(
            f"The Google credentials in {self.file} do not work: {said[:500].rstrip('.')}. "
            "Mend them, or log in again."
        )


def _google_credentials(description: dict[str, Any]) -> Any:
    """`google.auth.default` would also look up the project, which a store does not need."""
    from google.auth import aws, external_account_authorized_user, identity_pool, pluggable
    from google.auth import impersonated_credentials as impersonated

    if description["type"] == _IMPERSONATED:
        read = impersonated.Credentials.from_impersonated_service_account_info
        return read(description, scopes=_GOOGLE_SCOPES)
    if description["type"] != "external_account":
        return external_account_authorized_user.Credentials.from_info(description)
    source = description.get("credential_source") or {}
    module: Any = pluggable if "executable" in source else identity_pool
    if str(source.get("environment_id")).startswith("aws"):
        module = aws
    return module.Credentials.from_info(description, scopes=_GOOGLE_SCOPES)


def _raising_on_outage(send: Any) -> Any:
    """google-auth reports an overloaded service as it does a refusal."""
    from google.auth.exceptions import TransportError

    def checked(*arguments: Any, **options: Any) -> Any:
        response = send(*arguments, **options)
        if response.status == 429 or response.status >= 500:
            raise TransportError(response.status)
        return response

    return checked
