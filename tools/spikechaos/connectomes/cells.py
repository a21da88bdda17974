"""What the cells of a table mean: names, ids and numbers."""

import re
import unicodedata
from decimal import Decimal
from typing import Any, Callable, NoReturn

import numpy as np
import pandas as pd

from ..files import Array, InputError, without_guard

NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
TOTAL = re.compile(r"((grand[ _-]|sub)?totals?|sum|mean|average)\s*([:(].*)?", re.I)
AMBIGUOUS = ("'{}' is ambiguous: write it without a mark for thousands, and with a decimal point "
             "that has more or fewer than three digits after it")
SPREADSHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
# A whole number with more digits may have been rounded, if it is written as a float.
EXACT_DIGITS = 15


def fail_at(origin: str, column: pd.Series, row: int, cause: str) -> NoReturn:
    """A column's index holds the numbers of its lines."""
    name = "" if column.name is None else f" column '{column.name}':"
    raise InputError(f"{origin}:{column.index[row]}:{name} {cause}")


def each(column: pd.Series, convert: Callable[[Any], Any], kind: Any, origin: str = "") -> Array:
    """Converts every distinct value once. A ValueError becomes bad input at the value's line."""
    # From a Series of objects, older versions of pandas would make floats of long ids.
    codes, values = pd.factorize(column.to_numpy() if column.dtype == object else column,
                                 use_na_sentinel=False)
    converted = []
    try:
        for value in values.tolist():
            converted.append(convert(value))
    except ValueError as error:
        fail_at(origin, column, int(np.argmax(codes == len(converted))), str(error))
    result: Array = np.array(converted, kind)[codes]
    return result


def squeezed(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def text_of(value: Any) -> str:
    """An accented letter has two encodings, and becomes the usual one."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    return "" if pd.isna(value) else str(value)


def keyword_of(value: Any) -> str:
    """The same for all ways to type a word."""
    word = unicodedata.normalize("NFKC", text_of(value)).lower().removesuffix(".")
    return re.sub(r"^(-?\d+)\.0+$", r"\1", word)


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text))


def with_guard(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets a leading "'"."""
    return "'" + text if text.startswith(tuple("=+-@")) and not is_number(text) else text


def name_of(value: Any) -> str:
    """Of a neuron. An id such as 3.0 or 3.0e+00 becomes 3, but never by way of a float."""
    name = text_of(value)
    if name.isdigit():
        return name
    if not name or re.fullmatch(SPREADSHEET_ERROR, name):
        raise ValueError(f"a neuron is missing{f', and {name} stands there' if name else ''}")
    if re.fullmatch(r"\d+(\.0+|([.,]\d+)?[eE]\+\d+)", name, re.ASCII):
        number = Decimal(name.replace(",", "."))
        if number.adjusted() >= EXACT_DIGITS:
            raise ValueError(f"the id {name} has been a floating-point number, and may have lost "
                             "digits. Export the ids as text or as integers")
        if number == int(number):
            return str(int(number))
    return without_guard(name)


def natural_order(name: str) -> tuple[list[Any], str]:
    """Puts 9 before 10, and DA9 before DA10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _check_points(column: pd.Series, origin: str) -> None:
    """Refuses 1.200, unless another cell shows that a point is decimal."""
    texts = set(map(text_of, column.unique())) - {""}
    pointed = {text for text in texts if "." in text}
    if pointed and all(map(THOUSANDS.fullmatch, pointed)):
        row = int(np.argmax(each(column, lambda cell: text_of(cell) in pointed, bool)))
        fail_at(origin, column, row, AMBIGUOUS.format(text_of(column.iloc[row])))


def numbers(column: pd.Series, origin: str, blank: float | None = None,
            european: bool = False) -> Array:
    """Finite numbers, read exactly. A comma may be the decimal mark, and in a `european` table a
    point may mark thousands."""
    if column.dtype.kind == "c":
        fail_at(origin, column, 0, "complex numbers cannot be used")
    if european:
        _check_points(column, origin)
    try:
        values: Array = column.to_numpy().astype(float)
        if np.isfinite(values).all():
            return values
    except (ValueError, TypeError):
        pass
    commas = any("," in text and not THOUSANDS.fullmatch(text)
                 for text in map(text_of, column.unique()))

    def convert(value: Any) -> float:
        text = text_of(value)
        if not text and blank is not None:
            return blank
        if not is_number(text):
            raise ValueError(f"'{text}' is not a number" if text else "a number is missing")
        if THOUSANDS.fullmatch(text) and ("," in text) != commas:
            raise ValueError(AMBIGUOUS.format(text))
        return float(text.replace(",", ".").replace("−", "-"))

    return each(column, convert, float, origin)
