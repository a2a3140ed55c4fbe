import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("needed", "runner", "file"),
    [
        ("curl", "sh", "quick_start.sh"),
        (sys.executable, sys.executable, "quick_start.py"),
        ("node", "node", "quick_start.mjs"),
    ],
    ids=["curl", "python", "javascript"],
)
def test_the_quick_start_in_the_manual_sends_a_message(site, shop, needed, runner, file):
    if not shutil.which(needed):
        pytest.skip(f"{needed} is not installed.")
    script = ROOT / "examples" / file
    env = {**os.environ, "no_proxy": "*", "FRANKER_URL": site, "FRANKER_API_KEY": shop.api.key}

    output = subprocess.check_output([runner, script], env=env, text=True, timeout=60)

    [message] = shop.messages()
    assert message["id"] in output
    assert "9.988200" in output
    code = script.read_text().partition("FRANKER_API_KEY.")[2].partition("\n")[2].strip()
    assert code in (ROOT / "docs/using/api.md").read_text()
