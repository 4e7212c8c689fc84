import io

import pytest

import robustnb as rn


@pytest.fixture
def read():
    """Read text or bytes as an upload."""

    def read(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return rn.read_table(io.BytesIO(data), **options)

    return read
