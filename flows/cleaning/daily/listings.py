"""Assets that change their name or leave for good, as corrections.csv says."""

from dataclasses import fields, replace

import numpy as np

from covmodels.engine.history.known import Listing
from flows.cleaning.daily.corrections import OF_NAMES, Correction
from flows.cleaning.daily.observations import AssetSeries, Doubt, Observations
from flows.workspace.errors import UsageError
from flows.workspace.settings import Settings


def with_new_names(settings: Settings, corrections: list[Correction]) -> Settings:
    """What the settings say under one of an asset's names holds for the others."""
    assets, chosen = dict(settings.assets), settings.universe.assets
    renames = [(fix.asset, fix.new_name) for fix in sorted(corrections, key=lambda fix: fix.date) if fix.new_name]
    for one, other in [*renames, *((new, old) for old, new in reversed(renames))]:
        if one in assets:
            assets.setdefault(other, assets[one])
        if chosen and one in chosen and other not in chosen:
            chosen = [*chosen, other]
    universe = settings.universe.model_copy(update={"assets": chosen})
    return settings.model_copy(update={"assets": assets, "universe": universe})


def renamed_and_retired(
    series: dict[str, AssetSeries], corrections: list[Correction], doubts: list[Doubt]
) -> dict[str, Listing]:
    """It gives every name of an asset the whole series, so that forecasts made under an earlier one are scored."""
    listings: dict[str, Listing] = {}
    for fix in sorted(corrections, key=lambda fix: fix.date):
        if fix.action not in OF_NAMES or fix.asset not in series:
            continue
        source, listing = f"corrections.csv, line {fix.line}", listings.get(fix.asset, Listing())
        if listing.end != Listing().end or (fix.new_name and fix.new_name in listings):
            taken = fix.new_name if fix.new_name in listings else fix.asset
            raise UsageError(f"{source}: another line has already renamed or retired {taken}.")
        listings[fix.asset] = listing._replace(end=fix.date, successor=fix.new_name)
        if fix.new_name:
            if fix.new_name in series:
                whole = _joined(series[fix.asset], series[fix.new_name], np.datetime64(fix.date), source)
            else:
                whole = series[fix.asset]
                reason = f"{source} renames {fix.asset} to {fix.new_name}, which has no data yet"
                doubts.append(Doubt(None, fix.line, fix.asset, fix.date, reason))
            listings[fix.new_name], name = Listing(first=fix.date), fix.new_name
            while name:
                series[name] = whole
                name = next((old for old, own in listings.items() if own.successor == name), "")
    return listings


def _joined(old: AssetSeries, new: AssetSeries, day: np.datetime64, source: str) -> AssetSeries:
    """The old name's rows before the day, and the new one's from then on. Earlier ones may be another company's."""
    if old.are_prices != new.are_prices:
        raise UsageError(f"{source}: one name has prices and the other returns, so they cannot be joined.")
    end = min(day, old.rows.dates[-1] + 1)
    shared, in_old, in_new = np.intersect1d(old.rows.dates, new.rows.dates, return_indices=True)
    shift = 0.0
    if old.are_prices and len(shared) > 1:
        # A vendor that restates the history under the new name may have adjusted it since.
        nearest = np.argsort(np.abs(shared - end), kind="stable")[:5]
        ratios = (new.rows.values[in_new] - old.rows.values[in_old])[nearest]
        shift = float(ratios[0]) if np.ptp(ratios) < 0.005 else 0.0
    old, new = old.only(old.rows.dates < end), new.only(new.rows.dates >= end)
    earlier = replace(old.rows, values=old.rows.values + shift)
    columns = (np.append(getattr(earlier, own.name), getattr(new.rows, own.name)) for own in fields(Observations))
    return AssetSeries(Observations(*columns), np.append(old.is_trusted, new.is_trusted), old.are_prices)
