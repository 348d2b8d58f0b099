from flows.reading.reader import Reading
from flows.workspace.settings import FileFormat


def test_semicolons_win_over_decimal_commas_that_would_also_spell_rows(tmp_path):
    (tmp_path / "A.csv").write_text("timestamp;price\n1721050200,0;10,5\n1721050260,5;10,25\n")
    [rows] = Reading(tmp_path / "A.csv", "intraday", FileFormat()).batches()
    assert rows.select("time", "price").rows() == [(1721050200_000000, 10.5), (1721050260_500000, 10.25)]
