"""The labels of inbox/assets/, and the two of them that act as settings."""

from pydantic import ValidationError

from covmodels.wording import listed
from flows.cleaning.daily.corrections import Correction
from flows.store.alerts import Alert
from flows.store.database import Database
from flows.store.positions import delivered_labels
from flows.workspace.settings import Asset, Settings

Labels = dict[str, dict[str, str]]
"""By asset, then by label."""


def read_labels(db: Database, corrections: list[Correction]) -> Labels:
    """What is said under one of an asset's names holds for the others."""
    labels: Labels = {}
    for asset, label, value in delivered_labels(db):
        labels.setdefault(asset, {})[label] = value
    renames = [(fix.asset, fix.new_name) for fix in sorted(corrections, key=lambda fix: fix.date) if fix.new_name]
    for known, other in [*renames, *((new, old) for old, new in reversed(renames))]:
        if known in labels:
            labels[other] = labels[known] | labels.get(other, {})
    return labels


def with_labels(settings: Settings, labels: Labels, alerts: list[Alert]) -> Settings:
    """Where covcast.toml says something too, it wins."""
    assets, refused = dict(settings.assets), []
    for name, own in labels.items():
        stated = assets[name].model_fields_set if name in assets else set()
        for label, field in (("currency", "currency"), ("class", "kind")):
            if label in own and field not in stated:
                try:
                    given = Asset.model_validate({label: own[label].lower() if label == "class" else own[label]})
                except ValidationError:
                    refused.append(f"{label} {own[label]!r} of {name}")
                    continue
                # The copy is made of the one that holds the currency, which knows whether prices are in cents.
                first, second = (given, assets.get(name, given))[:: 1 if label == "currency" else -1]
                assets[name] = first.model_copy(update=second.model_dump(exclude_unset=True))
    if refused:
        message = (
            f"inbox/assets/ gives the {listed(refused, 3)}, which has no effect. A currency is a code such as USD, "
            "and a class is equity, bond, commodity, currency or future."
        )
        alerts.append(Alert("warning", "unusable_label", "assets", message))
    return settings.model_copy(update={"assets": assets})
