"""Each file restores the backup for itself. Within a file, no test spoils a token or an account that another needs."""

import functools

import pytest

from version_1.browsers import OldBrowser
from version_1.installation import restored


@pytest.fixture(scope="module")
def installation():
    with restored() as it:
        yield it


@pytest.fixture(scope="module")
def idp(installation):
    with installation.serve() as running:
        yield running
        assert "panicked" not in running.log()


@pytest.fixture
def old(idp):
    """Gives the browser that was recorded under a name."""
    return functools.partial(OldBrowser, idp)
