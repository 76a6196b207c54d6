from tests.conftest import ROOT
from tests.deployment.conftest import call, from_conda_forge


def test_the_github_workflow_passes_actionlint(room):
    tools = from_conda_forge(room / "tools", "actionlint")
    assert call(tools / "bin/actionlint", ROOT / ".github/workflows/ci.yml") == ""
