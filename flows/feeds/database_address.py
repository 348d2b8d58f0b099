"""A database's address, and keeping its secrets out of messages."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, quote_plus

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from flows.feeds.download import FetchFailed, with_secrets

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_KEY = r"\w*(?:pass|pwd|secret|token|key)\w*"
_PASSWORD_VARIABLE = re.compile(rf"(://[^:/]*:(?=\$\{{\w+\}}@)|[?&]{_SECRET_KEY}=)(\$\{{\w+\}})", re.IGNORECASE)
_SECRET_IN_OPTION = re.compile(rf"{_SECRET_KEY}\s*=\s*(?:\{{(.*?)\}}|([^;]+))", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    url: URL = field(repr=False)
    secrets: frozenset[str] = field(repr=False)

    def without_secrets(self, text: str) -> str:
        forms = {form for own in self.secrets for form in (own, quote(own, safe=""), quote_plus(own), repr(own)[1:-1])}
        for form in sorted(filter(None, forms), key=len, reverse=True):
            text = text.replace(form, "***")
        return text


def address_of(template: str, root: Path) -> Address:
    """A variable that stands for the password may hold any character. A SQLite file is looked for from `root`."""
    text = with_secrets(_PASSWORD_VARIABLE.sub(lambda own: own[1] + quote(with_secrets(own[2]), safe=""), template))
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        # The error's own text may quote the password.
        raise FetchFailed("its url is not of the form dialect://user:password@host:port/database") from None
    if url.password is not None and text.split(":", 2)[2].count("@") > 1:
        # The rest of the password would be taken for the host, looked up, and named in the driver's error.
        raise FetchFailed("its url has more than one @ after the user's name; write an @ in a password as %40")
    if url.drivername == "postgres":
        url = url.set(drivername="postgresql")
    if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        path = root / Path(url.database).expanduser()
        if not path.is_file():
            # SQLite would make an empty database there.
            raise FetchFailed("the SQLite file in its url does not exist; a relative path starts at the workspace")
        url = url.set(database=str(path))
    options = [f"{key}={value}" for key, values in url.normalized_query.items() for value in values]
    secrets = {url.password or "", *(os.environ[name] for name in _VARIABLE.findall(template))}
    secrets |= {part for option in options for parts in _SECRET_IN_OPTION.findall(option) for part in parts}
    secrets |= {option.partition("=")[2] for option in options if re.match(_SECRET_KEY, option, re.IGNORECASE)}
    return Address(url, frozenset(secrets))
