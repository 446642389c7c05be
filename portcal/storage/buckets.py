"""Object stores, through obstore."""

from portcal.errors import InputError
from portcal.storage.objects import Objects


class Bucket:
    @classmethod
    def from_url(cls, url: str) -> Objects:
        raise InputError("A store must be a local folder.")
