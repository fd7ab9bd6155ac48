import pytest


@pytest.fixture(autouse=True)
def _verification_on_the_path(pytestconfig, monkeypatch):
    """It is in no wheel."""
    monkeypatch.syspath_prepend(pytestconfig.rootpath)
