"""Where things lie in a workspace."""

import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Literal, get_args

from flows.workspace.errors import UsageError

FeedName = Literal["daily", "returns", "intraday", "realised", "options", "rates", "fx", "positions", "assets"]
FEEDS: tuple[FeedName, ...] = get_args(FeedName)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: str | Path) -> "Workspace":
        workspace = cls(Path(folder).expanduser().resolve())
        if not workspace.settings_file.is_file():
            raise UsageError(
                f"{workspace.root} is not a workspace: it has no covcast.toml. "
                "Make one with `covcast init DIR`, or name one with `covcast -C DIR ...`."
            )
        return workspace

    @classmethod
    def create(cls, folder: str | Path) -> "Workspace":
        """Whatever is there already stays."""
        workspace = cls(Path(folder).expanduser().resolve())
        for feed in FEEDS:
            (workspace.inbox / feed).mkdir(parents=True, exist_ok=True)
        if not workspace.settings_file.exists():
            workspace.settings_file.write_bytes((files("flows.workspace") / "template.toml").read_bytes())
        return workspace

    @property
    def deployment_name(self) -> str:
        """The folder's name, in the characters that Prefect allows."""
        return re.sub(r"[^\w-]+", "-", self.root.name) or "covcast"

    @property
    def settings_file(self) -> Path:
        return self.root / "covcast.toml"

    @property
    def corrections_file(self) -> Path:
        return self.root / "corrections.csv"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def downloads(self) -> Path:
        return self.root / "downloads"

    @property
    def store(self) -> Path:
        return self.root / "covcast.duckdb"

    @property
    def ticks(self) -> Path:
        return self.root / "ticks.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def private(self) -> Path:
        return self.root / ".covcast"

    @property
    def working(self) -> Path:
        """Members' matrices of a large universe, until they are scored."""
        return self.private / "working"

    @property
    def compiled(self) -> Path:
        """The kernels, if they can be kept nowhere else."""
        return self.private / "compiled"
