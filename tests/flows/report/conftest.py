import pytest

from tests.flows.desk import QUICK, Desk, simulated_prices
from tests.flows.direct import bypass_prefect, fit_inline
from tests.flows.hostile import NAMES


@pytest.fixture(scope="package")
def issued(tmp_path_factory):
    """A workspace that ends on the demo's last day, with the assets of the examples and some hostile names."""
    with pytest.MonkeyPatch.context() as patch:
        bypass_prefect(patch)
        fit_inline(patch)
        settings = QUICK.replace("[1, 5]", "[1, 5, 21, 63]").replace("warm_up = 0", "warm_up = 150")
        prices = simulated_prices(400, ("AAPL", "JPM", "XOM", *NAMES), first="2017-05-22")
        return Desk(tmp_path_factory.mktemp("issued"), settings).put(prices).run()
