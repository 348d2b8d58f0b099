"""Where things lie in a workspace."""

import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from flows.errors import UsageError

if TYPE_CHECKING:
    from flows.settings import Settings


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
        from flows.settings import FEEDS

        workspace = cls(Path(folder).expanduser().resolve())
        for feed in FEEDS:
            (workspace.inbox / feed).mkdir(parents=True, exist_ok=True)
        if not workspace.settings_file.exists():
            workspace.settings_file.write_bytes((files("flows") / "template.toml").read_bytes())
        return workspace

    def read_settings(self) -> "Settings":
        from flows.settings_file import read_settings  # Queries do without it, and start sooner.

        return read_settings(self.settings_file)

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
