"""Numbers and Miller indices as people write them. Raises ValueError with cause and remedy."""

import re
import unicodedata

from anisophase.base.arithmetic import read_number
from anisophase.base.phrases import shown

_MARKS = {"point": ".", "comma": ","}
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:[{}][0-9]{{3}})+"


def decimal_mark(cell: str) -> str | None:
    """`point` or `comma` if the cell shows which it uses. 1,234 and 12 do not."""
    marks = re.findall("[.,]", cell)
    if not marks or (len(set(marks)) == 1 and re.fullmatch(_GROUPED.format(".,"), cell)):
        return None
    return "point" if marks[-1] == "." else "comma"


def read_decimal(cell: str, mark: str | None, *, is_certain: bool) -> float:
    """A number. The other mark groups thousands only beside `mark`, or if that `is_certain`."""
    decimal = _MARKS[mark or "point"]
    other = ".,".replace(decimal, "")
    whole, has_decimal, fraction = cell.partition(decimal)
    separators = " '’" + (other if has_decimal or is_certain else "")
    if re.fullmatch(_GROUPED.format(separators), whole):
        whole = re.sub(f"[{separators}]", "", whole)
    if re.search(f"[0-9][{other}][0-9]", whole + fraction):
        raise ValueError(
            f"{shown(cell)} is ambiguous: its {other!r} may mark decimals or thousands. Use one "
            "decimal mark throughout, and name it with --decimal point or --decimal comma."
        )
    text = whole + "." * len(has_decimal) + fraction
    if not re.search("pi|π|sqrt", text) and re.search("[0-9][-/][0-9]|^[(]", text):
        # As arithmetic, a range, a date or an accountant's negative would pass for a value.
        raise ValueError(f"{shown(cell)} is not a plain number. Write one such as 1.25.")
    if re.search(r"/[0-9. ]+(pi|π)", text):
        raise ValueError(f"{shown(cell)} is ambiguous. Write it as in pi/2 or 1/(2*pi).")
    return read_number(re.sub(r"(?<=[0-9]) ?(?=pi|π)", "*", text))


def is_direction(cell: str, heading: str) -> bool:
    """Whether indices are [uvw] or ⟨uvw⟩. Programs put a plane's in square brackets too."""
    if cell.startswith("["):
        return not (
            "miller" in heading
            or (re.search("[, ]", cell) and re.search("h ?k ?i? ?l", heading))
            or ("," in cell and re.search("plane|face", heading))
        )
    return cell.startswith(("<", "⟨"))


def read_indices(cell: str) -> list[int]:
    """Three or four Miller indices, from (1 1 0), {111}, 1-10, 1,-1,0, or digits with overbars."""
    text = re.sub("([0-9])[\u0304\u0305]", r"-\1", unicodedata.normalize("NFD", cell))
    # Python writes a list of NumPy's numbers as [np.int64(1), ...] or [1. 0. 0.].
    text = re.sub(r"np\.[a-z]+[0-9]+\(([^()]*)\)", r"\1", text)
    text = re.sub(r"(?<=[0-9])\.0?(?=[ ,)\]])", "", text)
    text = re.sub(r"^[({\[<⟨](.*)[)}\]>⟩]$", r"\1", text).strip()
    if re.fullmatch(r"(-?[0-9]){3,4}", text):
        return [int(index) for index in re.findall("-?[0-9]", text)]
    if re.fullmatch(r"-?[0-9]{1,3}([ ,;]+-?[0-9]{1,3}){2,3}", text):
        return [int(index) for index in re.findall("-?[0-9]+", text)]
    raise ValueError(
        f"{shown(cell)} is not three or four Miller indices. Write them as in {{1 -1 0}}, which a "
        "spreadsheet turns into neither a number nor a date. For angles, put (deg) in the header."
    )
