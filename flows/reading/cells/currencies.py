"""What the names of well-known rate and exchange-rate series mean."""

import re

_RATES = (
    (r"DTB(4WK|3|6|1YR)|TB[36]MS|\^IRX", "USD", "discount"),
    (r"DGS\d+(MO)?|DFF|EFFR|FEDFUNDS|SOFR", "USD", "yield"),
    (r"RF", "USD", "per_period"),
    (r"ESTR|€STR|.*EST\.B\.EU000A2X2A25\.WT.*|EONIA|EURIBOR.*|ECBESTR.*|ECBDFR", "EUR", "yield"),
    (r"SONIA|IUDSOIA", "GBP", "yield"),
    (r"SARON", "CHF", "yield"),
    (r"TONAR?", "JPY", "yield"),
)
_CODES = "AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF ILS INR JPY KRW MXN NOK NZD PLN SEK SGD THB TRY TWD USD ZAR"
_FROM_FRED = {"AL": "AUD", "BZ": "BRL", "CA": "CAD", "SZ": "CHF", "CH": "CNY", "DN": "DKK", "EU": "EUR", "UK": "GBP"}
_FROM_FRED |= {"HK": "HKD", "IN": "INR", "JP": "JPY", "KO": "KRW", "MX": "MXN", "NO": "NOK", "NZ": "NZD", "SD": "SEK"}
_FROM_FRED |= {"SI": "SGD", "TH": "THB", "TA": "TWD", "US": "USD", "SF": "ZAR"}


def is_currency(cell: str) -> bool:
    """A code, or a sign such as U$, £ and Datastream's E and SF."""
    signs = r"[A-Z]{0,2}[$€£¥₹₩%]|E|Y|[SDN]K|SF|GB[Xp]|ZAc|RMB|CNH"
    return cell in _CODES.split() or bool(re.fullmatch(signs, cell))


def rate_facts(name: str) -> tuple[str | None, str | None]:
    """The currency of a rate, and its basis if the series is a known one."""
    for pattern, currency, basis in _RATES:
        if re.fullmatch(pattern, name.upper()):
            return currency, basis
    return next((part for part in re.split(r"[^A-Z]+", name.upper()) if part in _CODES.split()), None), None


def pair_named(name: str, per: str | None) -> str | None:
    """AAA/BBB. A lone currency is the number of its units for one of `per`."""
    name = name.upper()
    if (fred := re.fullmatch(r"D?EX(\w\w)(\w\w)", name)) and {fred[1], fred[2]} <= _FROM_FRED.keys():
        return f"{_FROM_FRED[fred[2]]}/{_FROM_FRED[fred[1]]}"
    if ecb := re.search(r"\bEXR\.\w\.([A-Z]{3})\.([A-Z]{3})\.SP00", name):
        return f"{ecb[2]}/{ecb[1]}"
    if pair := re.fullmatch(r"([A-Z]{3})[/._ -]?([A-Z]{3})(=X| (\w+ )?CURNCY|_D)?", name):
        return f"{pair[1]}/{pair[2]}"
    if re.fullmatch(r"[A-Z]{3}=X", name):
        return f"USD/{name[:3]}"
    return f"{per}/{name}" if per and re.fullmatch(r"[A-Z]{3}", name) else None
