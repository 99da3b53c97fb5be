"""The report's typeface, and text made ready for a library that sets letters one by one, left to right."""

import unicodedata
from importlib.util import find_spec
from pathlib import Path

from fpdf.bidi import BidiParagraph
from fpdf.fonts import TTFFont

from boards.errors import FecgError

FILES = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
_BOX = ord("□")
_MIRRORED = str.maketrans("()[]{}<>«»", ")(][}{><»«")
# Unicode has a code for each joined form of an Arabic letter, such as "<initial> 0628".
_FORMS = {
    unicodedata.decomposition(chr(code)): chr(code)
    for code in (*range(0xFB50, 0xFC00), *range(0xFE80, 0xFEFD))
}
_FORM_NAMES = (("isolated", "initial"), ("final", "medial"))
_LAM, _ALEFS = "\u0644", "\u0622\u0623\u0625\u0627"  # written together, they are one sign


def folder() -> Path:
    """matplotlib ships DejaVu Sans, and need not be loaded to lend it."""
    spec = find_spec("matplotlib")
    if spec is None or spec.origin is None:
        raise FecgError("The report's font comes with matplotlib, which is missing. Install fecg-edge again.")
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"


def box_missing(font: TTFFont, text: str) -> None:
    """fpdf2 would drop a letter that the font lacks. This prints a box, which copies as that letter."""
    for code in map(ord, text):
        if code not in font.cmap:
            font.cmap[code], font.glyph_ids[code] = font.cmap[_BOX], font.glyph_ids[_BOX]
            font.cw[code] = font.cw[_BOX]


def as_printed(text: str) -> str:
    """With Arabic letters joined, and right-to-left words in the order in which they stand on paper."""
    if not any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        return text
    return "".join(
        one.character.translate(_MIRRORED) if one.embedding_level % 2 else one.character
        for one in BidiParagraph(_joined(text)).reorder_resolved_levels()
    )


def _joined(text: str) -> str:
    letters = list(text)
    places = [place for place, letter in enumerate(text) if not unicodedata.combining(letter)]
    signs = [text[place] for place in places]
    for before, sign, after, place in zip([" ", *signs], signs, [*signs[1:], " "], places, strict=False):
        if before == _LAM and sign in _ALEFS:
            letters[place] = ""
            continue
        whole = sign + after if sign == _LAM and after in _ALEFS else sign
        joins_before = bool(_form("initial", before) and _form("final", whole))
        joins_after = bool(_form("initial", whole) and _form("final", after))
        letters[place] = _form(_FORM_NAMES[joins_before][joins_after], whole) or sign
    return "".join(letters)


def _form(name: str, letters: str) -> str | None:
    return _FORMS.get(" ".join([f"<{name}>", *(f"{ord(letter):04X}" for letter in letters)]))
