"""Commands that messages offer. They work from any folder."""

import shlex
from pathlib import Path


def command(root: Path, *arguments: str) -> str:
    return shlex.join(["covcast", "-C", str(root), *arguments])
