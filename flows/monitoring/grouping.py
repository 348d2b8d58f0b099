"""Many alerts of one kind are told as one, so that they cannot bury the rest."""

from collections.abc import Iterable
from typing import NamedTuple

from covmodels.wording import listed
from flows.store.database import Record

_MOST_ALIKE = 3
_SEVERITIES = ("error", "warning", "info")


class Group(NamedTuple):
    severity: str
    alerts: list[Record]

    @property
    def heading(self) -> str:
        subjects = listed([alert["subject"] for alert in self.alerts], 10)
        return f"{len(self.alerts):,} of {self.alerts[0]['kind']} ({subjects})"

    @property
    def sentence(self) -> str:
        first = self.alerts[0]["message"]
        return first if len(self.alerts) == 1 else f"{self.heading}, such as: {first}"


def grouped(alerts: Iterable[Record]) -> list[Group]:
    """The gravest first, and otherwise in the order given."""
    by_kind: dict[tuple[str, str], list[Record]] = {}
    for alert in sorted(alerts, key=lambda alert: _SEVERITIES.index(alert["severity"])):
        by_kind.setdefault((alert["severity"], alert["kind"]), []).append(alert)
    return [
        Group(severity, own)
        for (severity, _), alike in by_kind.items()
        for own in ([alike] if len(alike) > _MOST_ALIKE else [[alert] for alert in alike])
    ]


def told(groups: list[Group], most: int) -> tuple[list[Group], int]:
    """The first `most`, and how many alerts the others hold."""
    return groups[:most], sum(len(group.alerts) for group in groups[most:])
