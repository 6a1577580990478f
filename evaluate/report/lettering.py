"""Names in any script: finding fonts that have their letters, and romanising them where none has."""

import contextlib
import functools
import warnings
from collections.abc import Iterable

import matplotlib
from anyascii import anyascii
from matplotlib import font_manager, ft2font

_MAIN_FONT = "DejaVu Sans"  # comes with matplotlib


def romanised(text: str) -> str:
    return anyascii(text) or "?"


def fonts_for(names: Iterable[str]) -> list[str]:
    """The main font, and those installed here that have the letters which it lacks."""
    families, lacking = [_MAIN_FONT], set(map(ord, "".join(names))) - _letters(_MAIN_FONT)
    candidates = []
    for path in font_manager.findSystemFonts() if lacking else []:
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            font = font_manager.get_font(path)
            found = {letter for letter in lacking if font.get_char_index(letter)}
            # The last resort of macOS has a placeholder for every letter.
            if found and font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
                candidates.append(
                    (-len(found), "Sans" not in font.family_name, font.style_name != "Regular", path)
                )
    for *_, path in sorted(candidates):
        font = font_manager.get_font(path)
        if any(map(font.get_char_index, lacking)):
            font_manager.fontManager.addfont(path)  # matplotlib's own list may be older than the font
            families.append(font.family_name)
            lacking -= _letters(font.family_name)
    if lacking:
        letters = "".join(map(chr, sorted(lacking)[:10]))
        warnings.warn(
            f"no font here has {letters}, so the charts romanise; install one such as Noto", stacklevel=1
        )
    return families


def drawable(name: str) -> str:
    """As it is if the current fonts can draw it."""
    fonts = [_letters(family) for family in matplotlib.rcParams["font.family"]]
    return name if all(any(ord(letter) in font for font in fonts) for letter in name) else romanised(name)


@functools.cache
def _letters(family: str) -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(ft2font.FT2Font(path).get_charmap())
