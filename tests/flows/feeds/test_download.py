"""The feed that fetches from an address, against a server on loopback."""

import logging
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from flows.feeds import download
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(100)
SECRET = "s3cr3t-0f-the-desk"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Authorization")))
        replies = self.server.replies
        status, body, headers = replies.pop(0) if len(replies) > 1 else replies[0]
        if status is None:
            self.server.is_over.wait()
            return
        self.send_response(status)
        for name, value in ({"Content-Length": len(body.encode())} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    """Gives its `replies` in turn, and then repeats the last."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("VENDOR_KEY", SECRET)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        stand_in.requests, stand_in.replies, stand_in.is_over = [], [], threading.Event()
        threading.Thread(target=stand_in.serve_forever, args=[0.01], daemon=True).start()
        yield stand_in
        stand_in.is_over.set()
        stand_in.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=taken.append, monotonic=download.time.monotonic))
    return taken


@pytest.fixture
def desk(new_desk, server, pauses):
    return new_desk(
        QUICK
        + f"""
        [downloads.vendor]
        url = "http://127.0.0.1:{server.server_port}/prices?from={{start}}&key=${{VENDOR_KEY}}"
        headers = {{ Authorization = "Bearer ${{VENDOR_KEY}}" }}
        [fetching]
        retries = 2
        timeout = "20s"
        """
    )


def data(prices):
    return 200, prices.write_csv(), {}


def failures(desk):
    return desk.column("select message from alerts where kind = 'fetch_failed' and is_open")


def test_later_fetches_overlap_and_join_up_across_a_split(desk, server):
    server.replies += [data(PRICES.head(95)), data(PRICES.tail(15).with_columns(pl.col("A") / 2))]
    desk.ingest().ingest().ingest()
    starts = ["2000-01-01", PRICES[94, "date"] - timedelta(14), PRICES[99, "date"] - timedelta(14)]
    assert server.requests == [(f"/prices?from={start}&key={SECRET}", f"Bearer {SECRET}") for start in starts]
    returns = desk.column("select log_return from returns where asset = 'A' order by date")
    assert returns == pytest.approx(np.diff(np.log(PRICES["A"])))
    assert desk.value("select count(*) from files") == 2


def test_passing_trouble_is_retried_after_the_pause_that_the_server_asks_for(desk, server, pauses):
    server.replies += [(503, "", {}), (429, "", {"Retry-After": 30}), data(PRICES)]
    assert not failures(desk.ingest())
    assert pauses == [1, 2, 30] and desk.value("select n_rows from files") == 300


BAD_REPLIES = {
    "empty": ((200, "", {}), "empty", 1),
    "header only": ((200, "date,A\n", {}), "the reply is empty: it has a header and no rows", 1),
    "title and header": ((200, "Prices from,2021-01-12\nDate,Open,Close\n", {}), "the reply is empty", 1),
    "no results": ((200, '{"ticker": "A", "results": []}', {}), "the reply is empty", 1),
    "web page": ((200, "<html><body>Please sign in</body></html>", {}), "web page", 1),
    "limit in json": ((200, '{"Note": "5 calls a minute"}', {}), "JSON", 1),
    "limit in words": ((200, "Exceeded the daily hits limit", {}), "not data", 1),
    "rate limit": ((429, PRICES.write_csv(), {}), "429", 3),
    "not found": ((404, "", {}), "404", 1),
    "redirect with headers": ((302, "", {"Location": "/elsewhere"}), "302", 1),
    "cut short": ((200, PRICES.head(9).write_csv(), {"Content-Length": 10**6}), "RemoteProtocolError", 3),
    "echo of the key": ((200, f"date,asset,bad key {SECRET}\n2021-01-12,A,denied\n", {}), "bad key ***", 1),
}


@pytest.mark.parametrize("case", BAD_REPLIES)
def test_a_bad_reply_is_an_alert_never_data_and_shows_no_secret(desk, server, case, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    reply, cause, n_requests = BAD_REPLIES[case]
    server.replies.append(reply)
    [message] = failures(desk.put(PRICES).ingest())
    assert cause in message and len(server.requests) == n_requests
    assert desk.column("select file from files") == ["inbox/daily/prices.csv"]
    stored = desk.sql("from runs").write_json() + desk.sql("from alerts").write_json()
    assert SECRET not in stored + caplog.text + "".join(capfd.readouterr())
    assert not [path for path in desk.root.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_the_night_goes_on_after_a_failure_and_the_alert_closes_on_recovery(desk, server):
    server.replies += [data(PRICES.head(99)), (404, "", {}), data(PRICES)]
    assert failures(desk.ingest().run()) and desk.value("select max(as_of) from forecasts") == PRICES[98, "date"]
    assert not failures(desk.run()) and desk.value("select max(as_of) from forecasts") == PRICES[99, "date"]


def test_a_server_that_hangs_times_out(desk, server):
    desk.configure(desk.workspace.settings_file.read_text().replace("20s", "0.05s"))
    server.replies.append((None, "", {}))
    assert "Timeout" in failures(desk.ingest())[0]


def test_a_missing_secret_is_named_and_nothing_is_sent(desk, server, monkeypatch):
    monkeypatch.delenv("VENDOR_KEY")
    assert "VENDOR_KEY is not set" in failures(desk.ingest())[0] and not server.requests
