"""What the adapters are checked against."""

import numpy as np
import pandas as pd


def returns_in(desk):
    return pd.read_csv(desk.root / "inbox/daily/prices.csv", index_col=0, parse_dates=True).pct_change().iloc[1:]


def one_period(desk, day, horizon, assets=None):
    """For simple returns, from the public view."""
    chosen = "model = 'combined' and as_of = ? and horizon = ?"
    rows = desk.sql(f"select asset_i, asset_j, covariance from forecasts where {chosen}", day.date(), horizon)
    matrix = (np.exp(rows.to_pandas().pivot(index="asset_i", columns="asset_j", values="covariance")) - 1) / horizon
    return matrix if assets is None else matrix.loc[assets, assets]


def least_variance(matrix):
    """In closed form, by asset."""
    weights = np.linalg.solve(matrix, np.ones(len(matrix)))
    return dict(zip(matrix.columns, weights / weights.sum(), strict=True))
