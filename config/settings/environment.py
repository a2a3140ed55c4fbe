"""Where settings come from: a file named by NAME_FILE, the environment, then the data folder."""

from pathlib import Path

import environ
from environ.fileaware_mapping import FileAwareMapping


class _Values(FileAwareMapping):
    def __getitem__(self, name: str) -> str:
        try:
            # Editors end a file with a newline, and some begin it with a byte-order mark.
            return super().__getitem__(name).removeprefix("\ufeff").strip()
        except (OSError, UnicodeError) as error:
            raise SystemExit(f"The file named by {name}_FILE cannot be read: {error}") from None


class _Env(environ.Env):
    ENVIRON = _Values()


env = _Env()

DATA_DIR = Path(env.str("FRANKER_DATA_DIR", default="") or ".franker").expanduser().resolve()

for name in ("secrets.env", "running.env"):
    if (DATA_DIR / name).is_file():
        env.read_env(DATA_DIR / name)


def bundled(name: str) -> Path:
    """A folder that stands beside `config` in a checkout and inside it in the wheel."""
    package = Path(__file__).resolve().parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
