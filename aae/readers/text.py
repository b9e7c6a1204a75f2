"""Bytes to text, in whichever encoding they were saved."""

from __future__ import annotations

import codecs
import logging
import re
from itertools import islice

from aae.readers.code_pages import likely_code_page
from aae.readers.files import File
from aae.runtime.messages import option, quoted, shown
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MARKUP = re.compile(r"\s*<(!doctype|!--|\?xml|(html|head|body|table|meta|script|div)[\s>])", re.I)


def decode(file: File, encoding: str | None) -> str:
    """The file's text, with ``\\n`` for every line ending."""
    chosen = encoding or _marked_encoding(file.content) or "utf-8"
    try:
        text = file.content.decode(chosen)
    except UnicodeError:
        if encoding or chosen != "utf-8":
            raise InputError(
                f"{file.name} is not valid {shown(chosen)}. "
                f"Set {option('encoding')} to the encoding that it was saved in."
            ) from None
        _refuse_binary(file.content[:4096].decode("latin-1"), file.name)
        text = _decode_code_page(file)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    _refuse_binary(text[:4096], file.name)
    if _MARKUP.match(text):
        raise InputError(
            f"{file.name} is a web page or other markup, not a table. A download that needs a "
            "sign-in often saves one. Download the data again, as CSV or xlsx."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_bracketed(text: str) -> bool:
    """Whether the text is JSON or a printed array, and not a table under a title in brackets."""
    text = without_comments(text[: 1 << 16])
    return bool(
        re.match(r'\s*(\{\s*["\'}]|\[\s*([-+.\d\[\]{("]|null|true|false|[Nn]a[Nn]|[Ii]nf))', text)
    )


def without_comments(text: str) -> str:
    """The text with comment lines and Markdown's code fences emptied."""
    return re.sub(r"(?m)^[ \t]*(#|//|```).*", "", text)


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return None


def _refuse_binary(start: str, name: str) -> None:
    if "\0" in start or len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 4 + len(start) / 50:
        raise InputError(
            f"{name} is a binary file of an unknown kind. Save the data as CSV, xlsx, Parquet or "
            f".npy; if it is text, set {option('encoding')}."
        )


def _decode_code_page(file: File) -> str:
    """Nothing marks a code page, so guess and say so. Digits are the same in all of them."""
    mostly = file.content.decode(errors="surrogateescape")
    invalid = re.compile("[\udc80-\udcff]")
    if len(invalid.findall(mostly, 0, 1 << 20)) * 4 < len(
        re.findall("[\xa0-\ud7ff]", mostly[: 1 << 20])
    ):
        logger.warning(
            "%s has a few bytes that are not UTF-8. They were read as cp1252.", file.name
        )
        return invalid.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), mostly)
    found = re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", file.content)
    words = list(dict.fromkeys(match[0] for match in islice(found, 200)))
    encoding = likely_code_page(words)
    try:
        text = file.content.decode(encoding)
    except UnicodeError:
        encoding, text = "latin-1", file.content.decode("latin-1")
    logger.warning(
        "%s is not UTF-8, so it was read as %s, which gives %s. If that is wrong, set %s.",
        *(file.name, encoding, quoted(words[0].decode(encoding, "replace")), option("encoding")),
    )
    return text
