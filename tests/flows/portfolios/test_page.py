"""The page with many portfolios, in a real browser."""

from tests.flows.browser import browser_page
from tests.flows.cleaning.daily.looking import type_in
from tests.flows.hostile import NAMES
from tests.flows.portfolios.books import DAYS, PRICES, positions


def test_fifty_portfolios_are_readable_on_a_desktop_and_a_phone(desk):
    names = [*NAMES, "x" * 80, *(f"fund {number}" for number in range(44))]
    held = positions("weight", *((0, name, {"A": 1 - k / 50, "B": k / 50}) for k, name in enumerate(names)))
    desk.put(PRICES).put(held, feed="positions").backfill(DAYS[305], DAYS[-1])
    type_in(["-C", str(desk.root), "report"])
    figure = desk.value("select portfolio_volatility(?, 1)", NAMES[0])
    with browser_page() as page:
        for width in (1280, 375):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto((desk.workspace.reports / "latest.html").as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert page.locator("h2", has_text="Portfolios").bounding_box()["y"] < 400
            assert page.locator("h2", has_text="Alerts").bounding_box()["y"] < 4000
            row = page.get_by_role("row").filter(has=page.get_by_role("link", name=NAMES[0], exact=True))
            assert f"{figure:.1%}" in row.inner_text()
            page.get_by_role("link", name="fund 43").click()
            picture = page.locator("details", has_text="fund 43").locator("img")
            assert picture.is_visible() and picture.evaluate("image => image.naturalWidth") > 0
