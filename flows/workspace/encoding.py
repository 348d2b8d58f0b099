"""Finding out how a user's text file is encoded."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "cp1252"
_STRAY_BYTES = "covcast_stray_bytes"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode(FALLBACK, "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_text)


def decoding(encoding: str) -> tuple[str, str]:
    """The codec and the error handler to read with. A file edited on two systems mixes UTF-8 with Windows text."""
    if encoding in ("utf-8", "utf-8-sig", FALLBACK):
        return "utf-8-sig", _STRAY_BYTES
    return encoding, "strict"


def detect_encoding(head: bytes) -> str:
    """From a file's first bytes. Text that is not Unicode is taken for Western European Windows text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, text, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and text.count(0) < len(text) / 10:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return FALLBACK
    return "utf-8"
