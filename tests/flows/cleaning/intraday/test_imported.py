"""Realised covariances that were computed elsewhere."""


def variances(*rows):
    return "date,asset_i,asset_j,covariance\n" + "".join(f"2021-01-{day},A,A,{value}\n" for day, value in rows)


def test_within_a_run_the_file_that_reaches_the_later_date_wins(desk):
    desk.put(variances((13, 0.0001), (14, 0.0002)), "old.csv", "realised")
    desk.put(variances((14, 0.0003), (15, 0.0004)), "new.csv", "realised")
    assert desk.ingest().column("select covariance from realised_daily order by date") == [0.0001, 0.0003, 0.0004]
