"""Reading `covcast.toml`, and saying what is wrong with it."""

import difflib
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from flows.workspace.encoding import decoding, detect_encoding
from flows.workspace.errors import UsageError
from flows.workspace.settings import Settings

_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0", '"""\'\' ', "\u200b\ufeff\x1a")
_MAY_HOLD_SECRETS = {"url", "headers", "webhook", "databases"}


def read_settings(path: Path) -> Settings:
    try:
        content = path.read_bytes()
        text = unicodedata.normalize("NFC", content.decode(*decoding(detect_encoding(content))))
        return Settings.model_validate(_parsed(re.sub(r"\r+\n?", "\n", text)))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise UsageError(f"{path.name} cannot be read as TOML: {error}. Text values need straight quotes.") from None
    except ValidationError as error:
        raise UsageError(f"{path.name}: " + "; ".join(dict.fromkeys(map(_explained, error.errors())))) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Word processors and mail programs bend quotes and spaces.
        return tomllib.loads(text.translate(_TYPOGRAPHY))


def _explained(error: Any) -> str:
    place = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
    name = ".".join(place)
    if error["type"] == "extra_forbidden":
        known = _names_in(place[:-1])
        closest = difflib.get_close_matches(place[-1].lower(), known, 1)
        hint = f"did you mean {closest[0]!r}?" if closest else f"the settings here are {', '.join(known)}"
        if len(place) == 3 and place[0] == "assets" and not closest:
            hint += f' (a name with a dot needs quotes: [assets."{place[1]}.{place[2]}"])'
        return f"unknown setting {name}; {hint}"
    if error["type"] == "missing":
        return f"{name} is missing"
    shown = "" if _MAY_HOLD_SECRETS & set(place) else f" = {error['input']!r}"
    advice = error["msg"].removeprefix("Value error, ")
    return f"{name}{shown} is not valid: {advice[0].lower()}{advice[1:]}"


def _names_in(place: list[str]) -> list[str]:
    section: Any = Settings
    for part in place:
        is_model = isinstance(section, type) and issubclass(section, BaseModel)
        section = section.model_fields[part].annotation if is_model else get_args(section)[1]
    return [field.alias or name for name, field in section.model_fields.items()]
