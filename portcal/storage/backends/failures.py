"""Why a request to an object store failed, and whether to repeat it.

obstore tells this only in its errors' texts, which may quote a signed request and are never shown.
"""

import re
from dataclasses import dataclass

from portcal.storage.backends.logins import LoginUnavailable

# What botocore retries whatever the status, which is usually 400.
_PASSING = re.compile(
    r"RequestTimeout.*|PriorRequestNotComplete|BadDigest|SlowDown|.*Throttl.*|.*LimitExceeded"
)
_EXPIRED = ("ExpiredToken", "ExpiredTokenException")
_LASTING = (501, 505, 507, 511)  # the server errors that waiting does not mend
_FIXES = {
    301: "Set the bucket's region, as in AWS_REGION=eu-west-1",
    401: "Check the credentials",
    403: "Check the credentials, and that they may list, read, write and delete there",
    501: "Use a server that supports conditional writes",
    507: "Free some space",
    "RequestTimeTooSkewed": "Set this machine's clock",
} | dict.fromkeys((*_EXPIRED, "invalid_grant"), "Renew the credentials")


@dataclass(frozen=True)
class Failure:
    reason: str
    status: int | None = None  # None if there was no answer
    code: str = ""

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        text = str(error)
        found = re.search(r"status(?: code)?: (\d{3})\b", text)
        status = int(found[1]) if found else 404 if isinstance(error, FileNotFoundError) else None
        if status := 301 if "redirect without LOCATION" in text else status:
            found = re.search(r'(?:<Code>|"error\\?": ?\\?")([A-Za-z_]{1,40})[<"\\]', text)
            code = found[1] if found else ""
            return cls(f"the server answered {status}" + f" ({code})" * bool(code), status, code)
        if isinstance(error, LoginUnavailable) or type(error).__name__ == "UnauthenticatedError":
            return cls("its credentials could not be renewed")
        return cls("its certificate was refused" if "certificate" in text else "it did not answer")

    @property
    def is_expired(self) -> bool:
        return self.code in _EXPIRED

    @property
    def may_pass(self) -> bool:
        if self.status is None or self.is_expired or _PASSING.fullmatch(self.code):
            return True
        return self.status in (408, 409, 429) or (
            self.status >= 500 and self.status not in _LASTING
        )

    def fix(self, variables: str) -> str:
        if self.status is None:
            return f"Check the network and the {variables}* variables"
        if self.may_pass and not self.is_expired:
            return "Wait for the network or the service to recover"
        return _FIXES.get(self.code) or _FIXES.get(self.status, f"Check the {variables}* variables")
