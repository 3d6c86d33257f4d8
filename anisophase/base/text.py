"""From the bytes and spellings that editors and keyboards produce to plain text."""

import codecs
import re
import unicodedata

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DASHES = "[\u2010-\u2015\u2212\ufe63\uff0d]"
_SPACES = "[\t\x0c\x85\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]"
_INVISIBLE = "[\x1a\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]"
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"


def decode(raw: bytes) -> str:
    """The text of a file, with Unix line ends and without what only an editor would show."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong guess of the code page cannot change them.
        text = raw.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")
    text = re.sub(_INVISIBLE, "", text.replace("\r\n", "\n").replace("\r", "\n"))
    # The fence around a block pasted from a page, and the comments that editors allow in JSON.
    return re.sub(r"(?m)^[ \t]*+(```|// ).*", "", text)


def tab_indented_lines(text: str) -> list[int]:
    """The lines whose meaning depends on the width of a tab. JSON has none."""
    if text.lstrip().startswith("{"):
        return []
    lines = enumerate(text.split("\n"), start=1)
    return [number for number, line in lines if re.match(r" *\t\s*+[^\s#]", line)]


def plain_layout(text: str) -> str:
    """Ordinary spaces, and hyphens for the dashes that a word processor puts before items."""
    return re.sub(rf"(?m)^( *){_DASHES} ", r"\1- ", re.sub(_SPACES, " ", text))


def plain(text: str) -> str:
    """A number or word in lower case, with ASCII signs and no padding."""
    text = re.sub(_DASHES, "-", re.sub(_INVISIBLE, "", text))
    # Only full-width forms are folded: folding every form would read 10² as 102.
    text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return " ".join(text.strip().strip(_CURLY_QUOTES).lower().split())


def word(text: str) -> str:
    """The schema's spelling of a key or a choice: Allen–Cahn is allen_cahn."""
    return re.sub(r"(?<=\w)[ -]+(?=\w)", "_", plain(text))
