import pytest
from tests.report import folders


@pytest.fixture(scope="session")
def ordinary(tmp_path_factory):
    """The results of a simulated study, with no report yet. Tests do not change them."""
    return folders.finished(tmp_path_factory.mktemp("ordinary"), folders.study_of(simulated=True))


@pytest.fixture
def no_scripts(monkeypatch):
    """Pages without Vega, which takes seconds to bundle and which only a browser needs."""
    monkeypatch.setattr("lifetally.report.page.vega_bundle", str)
