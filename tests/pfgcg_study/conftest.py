import pytest


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """An empty working directory, which a study's paths count from."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
