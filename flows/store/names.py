"""Numbers that stand for the names of assets and other series in the large tables."""

from collections.abc import Iterable

from flows.store.database import Database


def ids_of(db: Database, names: Iterable[str]) -> dict[str, int]:
    """Every known name's number, after adding the new ones among `names`."""
    ids = dict(db.rows("select name, series_id from meta.series"))
    new = {name: len(ids) + offset for offset, name in enumerate(sorted(set(names) - ids.keys()))}
    db.insert("meta.series", {"series_id": list(new.values()), "name": list(new)})
    return ids | new


def names_by_id(db: Database) -> dict[int, str]:
    return dict(db.rows("select series_id, name from meta.series"))
