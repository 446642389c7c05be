import ast
import io
import re

import pytest

from portcal.errors import InputError
from portcal.readers.api import read_series

KEYWORD = re.compile(r'\b([a-z]+)=("[^"]*"|\[.*?\]|\d+|True|False)')


@pytest.fixture(scope="session")
def read():
    """`read_series` on a file's content."""

    def read(content, *column, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_series(io.BytesIO(data), *column, **options)

    return read


@pytest.fixture(scope="session")
def advice():
    """The keywords that a message offers, in its order."""
    return lambda text: [{k: ast.literal_eval(v)} for k, v in KEYWORD.findall(str(text))]


@pytest.fixture(scope="session")
def follow(read, advice):
    """Be refused for `cause`, and read again as the message's first or nth advice says."""

    def follow(content, cause, nth=0, **options):
        with pytest.raises(InputError, match=cause) as refusal:
            read(content, **options)
        assert not re.search(r"--[a-z]", str(refusal.value))
        return read(content, **options | advice(refusal.value)[nth])

    return follow
