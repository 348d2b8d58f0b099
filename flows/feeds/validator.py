"""Great Expectations itself, as a helper."""

import sys
from collections.abc import Mapping
from functools import cache
from importlib.util import LazyLoader, find_spec, module_from_spec
from types import ModuleType
from typing import Any

Bounds = tuple[float, float]


def prepare() -> None:
    """Libraries that these expectations never use are slow to import, so they are kept out."""
    modules: dict[str, Any] = sys.modules
    modules["sqlalchemy"] = modules["IPython"] = modules["ipywidgets"] = None
    modules["altair"] = ModuleType("altair")
    if (found := find_spec("scipy.stats")) and found.loader:
        found.loader = LazyLoader(found.loader)
        modules["scipy"].stats = modules["scipy.stats"] = module_from_spec(found)
        found.loader.exec_module(modules["scipy.stats"])
    _loaded()


@cache
def _loaded() -> tuple[Any, Any]:
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("load").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("all")


def work(bounds: Mapping[str, Bounds], columns: Mapping[str, Any]) -> dict[str, list[int]]:
    """By column, the rows that do not lie strictly between its bounds."""
    import pandas as pd

    gx, definition = _loaded()
    suite = gx.ExpectationSuite(
        name="covcast",
        expectations=[
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=name, min_value=lowest, max_value=highest, strict_min=True, strict_max=True
            )
            for name, (lowest, highest) in bounds.items()
        ],
    )
    batch = definition.get_batch(batch_parameters={"dataframe": pd.DataFrame(columns, copy=False)})
    results = batch.validate(suite, result_format="COMPLETE").results
    return {result.expectation_config.kwargs["column"]: result.result["unexpected_index_list"] for result in results}
