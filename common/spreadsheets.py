"""Users' text in CSV files, which spreadsheets open."""

import re

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def no_formula(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front.

    So does such text after apostrophes of its own, which keeps different texts different.
    """
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text
