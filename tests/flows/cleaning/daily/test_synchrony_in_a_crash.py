import polars as pl

from tests.real_data import real


def test_stocks_of_one_exchange_are_synchronous_even_in_march_2020(desk):
    desk.put(pl.read_parquet(real("daily/us_stocks_471.parquet")), "stocks.parquet").ingest()
    assert desk.column("select message from alerts where kind = 'unsynchronised_closes'") == []
