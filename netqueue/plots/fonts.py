"""Finds an installed font for letters that matplotlib's own lacks, such as Chinese ones."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text

MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"
# Tried first, by a part of their file's name: the usual ones of Linux, Windows and macOS.
_LIKELY = ("sanscjk", "sourcehan", "wqy", "msyh", "yugoth", "malgun", "hiragino", "unicode")
_PLACEHOLDERS = ("lastresort", "adobeblank")  # these claim every letter and show none

_found: list[tuple[str, frozenset[int]]] = []
_warned: list[str] = []


def _families_for(text: str) -> list[str]:
    """The font families to draw `text` in: those of the user's settings, then any that it needs."""
    families = list(mpl.rcParams["font.family"])
    if text.isascii() or mpl.rcParams["svg.fonttype"] == "none":  # then the viewer picks the font
        return families
    fonts = (font_manager.FontProperties(family=[family]) for family in families)
    own = [_letters(font_manager.findfont(font)) for font in fonts]
    for letter in dict.fromkeys(text):
        if letter.isprintable() and not any(ord(letter) in letters for letters in own):
            if (family := _family_with(letter)) is None:
                _warn_once(text)
                break
            families += [family] * (family not in families)
    return families


def set_fonts(text: Text) -> None:
    """Give `text` the fonts that it needs. One that was found for it may have no bold."""
    if len(families := _families_for(text.get_text())) > len(mpl.rcParams["font.family"]):
        text.set(fontfamily=families, fontweight="normal")


def with_fonts(ax: Axes) -> Axes:
    """`ax`, after giving each of its texts the fonts that it needs."""
    for text in ax.findobj(Text):
        set_fonts(text)
    return ax


@cache
def _family_with(letter: str) -> str | None:
    for family, letters in _found:
        if ord(letter) in letters:
            return family
    for path in _installed():
        with suppress(OSError, RuntimeError, NotImplementedError):  # a font may be unreadable
            font = font_manager.get_font(path)
            if font.get_char_index(ord(letter)):
                font_manager.fontManager.addfont(path)  # matplotlib's list may be older than it
                _found.append((font.family_name, _letters(path)))
                return font.family_name
    return None


def _installed() -> Iterator[str]:
    names = {path: Path(path).name.lower() for path in font_manager.findSystemFonts()}

    def order(path: str) -> tuple[bool, bool, str]:
        name = names[path]
        return not any(part in name for part in _LIKELY), "regular" not in name, name

    return (p for p in sorted(names, key=order) if not names[p].startswith(_PLACEHOLDERS))


@cache
def _letters(path: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(path).get_charmap())


def _warn_once(text: str) -> None:
    """This takes the place of matplotlib's warning for each letter."""
    warnings.filterwarnings("ignore", MISSING_GLYPH)
    if not _warned:
        _warned.append(text)
        warnings.warn(
            f"No installed font has the letters of {text!r}, so pictures show boxes for them. "
            "Install one, such as Noto Sans CJK for Chinese, Japanese and Korean.",
            stacklevel=2,
        )
