"""Where settings come from: the environment, a file named by NAME_FILE, then the data folder."""

from pathlib import Path

import environ

env = environ.FileAwareEnv()

DATA_DIR = Path(env.str("FRANKER_DATA_DIR", default=".franker")).resolve()

for name in ("secrets.env", "running.env"):
    if (DATA_DIR / name).is_file():
        env.read_env(DATA_DIR / name)


def bundled(name: str) -> Path:
    """A folder that stands beside `config` in a checkout and inside it in the wheel."""
    package = Path(__file__).resolve().parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
