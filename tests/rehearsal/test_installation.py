"""The package, installed outside the checkout."""

import json
import sys

import pytest

from tests.support import demo
from tests.support.commands import bare_environment, run, serving
from tests.support.demo import ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_invoke_and_serve_work_when_installed_from(source, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, userdir = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/userdir"
    requirement = f"userdir[local] @ git+file://localhost{ROOT}"  # An older pip wants a host.
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        requirement = f"{next(tmp_path.glob('userdir-*.whl'))}[local]"
    run(pip, "install", "--no-compile", requirement)

    output = run(userdir, "invoke", "--body", ROOT / "events/update-user.json", cwd=tmp_path, env=bare_environment())
    demo.assert_is_the_pages_response(json.loads(output))
    with serving(command=userdir, cwd=tmp_path) as (_, curl):
        assert json.loads(run("bash", "-c", curl))["items"][0]["nickname"] == "jd"
