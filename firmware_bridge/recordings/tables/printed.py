"""Lines as a sketch prints them. A live board and a saved copy of its lines share this parser.

A line's form is its labels and the number of its values. The stream's forms are the commonest: one, or one
for each lead if the leads take turns. A line of any other form, such as `BPM: 72`, is no sample.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.recordings.contents import BLOCK_SAMPLES, UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, kind_of
from firmware_bridge.recordings.tables.cells import Holds, classify, to_seconds
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.dialect import TERMINAL_STAMP, is_comment
from firmware_bridge.recordings.tables.grid import Grid, TableRows
from firmware_bridge.recordings.tables.heading import name_and_unit
from firmware_bridge.recordings.tables.lines import Line, ends_cut, read_lines
from firmware_bridge.recordings.tables.stated import rates_in

MAX_LENGTH = 512
_MAX_VALUE = 2.0**42  # over any count, and a Unix time in ms: the digits of two numbers have run together
_LEAST_SHARE = 0.7  # of the commonest form's lines; leads that take turns are all printed as often
_STAND_IN_LINES = 3  # words that come this often in a row, such as "leads off", stand in for samples
_MARK = re.compile(r"[!,;\s]+|#\S+")  # SparkFun's sketch while an electrode is off; a spreadsheet's errors
_DAMAGED = re.compile(r"(?!.*[^\W\d]{2})[-?(\[]?\d|.*[\0-\x08\ufffd]")  # digits and no word, or stray bytes
_BRACKETS = r"()\[\]{}<>$*/&"
_NO_BRACKETS = re.compile(f"[^{_BRACKETS}]+")
_GAP = rf"\s,;|\"'{_BRACKETS}"
_FIELD = re.compile(
    rf"[{_GAP}]*+(?:(?P<label>[^\W\d][^:=,;\t]*)[:=]|(?P<words>(?:[^\W\d]\w*[ ,;\t]++)+?))??[{_GAP}]*"
    r"(?:(?P<number>[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))"
    r"(?: ?(?P<unit>[uµμm]?[vs]|g|bpm|%)(?!\s*[:=]))?"
    rf"|(?(label)(?P<text>[^:={_GAP}]*)|ovf))(?=[{_GAP}]|$)",  # what else follows a label is a missing value
    re.IGNORECASE,
)
_PLAIN = re.compile(r"(?:-?\d{1,12}(?:\.\d{1,12})?(?:[, \t]++|$)){1,16}")
_DECIMAL_COMMAS = re.compile(r"-?\d+(,\d+)?(; ?-?\d+(,\d+)?)+")
_MAX_ODD_LINES = 100  # in a row; a board that restarts prints fewer
_LABELLED = re.compile(r"^[(\[{$<>/]|(?<![\w:])[^\W\d][^:=,;\t]*[:=][\s\"\[]*[-+]?[\d.]+(?![\d.:])")
_LEAD_WORD = re.compile(r"[af]?e[ckx]g|abd|ch|lead|adc|raw|data|signal|val|a\d", re.IGNORECASE)


class Field(NamedTuple):
    label: str
    """Values with no label of their own share the one before them."""
    number: int
    """Its place among the values that share its label, or 0 if it is alone."""
    unit: str
    """Or the word that stands in the value's place, as `=hr` for `type:hr`."""
    setting: str
    """The rest of a line that starts with a bare number, which only that can tell from another line."""


Form = tuple[Field, ...]


def parse(text: str) -> dict[Field, float]:
    """Nothing if the line holds digits that are not plainly a value or part of a label."""
    text = text.replace(",", ".") if _DECIMAL_COMMAS.fullmatch(text) else text
    if _PLAIN.fullmatch(text):  # the commonest line, by a quicker way
        blank = ("",) * len(numbers := text.replace(",", " ").split())
        return dict(zip(_form(blank, blank, ""), map(float, numbers), strict=True))
    found, label, end = [], "", 0
    while len(text) <= MAX_LENGTH and (match := _FIELD.match(text, end)):
        label, end = (match["label"] or match["words"] or label).strip("\"',;\t "), match.end()
        value = float(match["number"] or math.nan)
        unit = f"={match['text']}" if (match["text"] or "").isalpha() else match["unit"] or ""
        found.append((label, unit, value if abs(value) < _MAX_VALUE else math.nan))
    if not found or re.search(r"\d", text[end:]):
        return {}
    labels, units, values = zip(*found, strict=True)
    rest = _NO_BRACKETS.sub("", text[:end]) + text[end:].strip(",;|\"'\t ")
    return dict(zip(_form(labels, units, rest), values, strict=True))


@lru_cache
def _form(labels: tuple[str, ...], units: tuple[str, ...], rest: str) -> Form:
    numbers = (labels[:at].count(label) * (labels.count(label) > 1) for at, label in enumerate(labels, 1))
    setting = "" if labels[0] else ",".join([*labels, rest])
    return tuple(map(Field, labels, numbers, units, itertools.repeat(setting)))


def form_of(text: str) -> Form:
    """Empty for a line with no number."""
    fields = parse(text)
    return tuple(fields) if not all(map(math.isnan, fields.values())) else ()


@lru_cache
def _leads_of(form: Form) -> frozenset[Field]:
    return frozenset(f for f in form if kind_of(f.label) != Kind.OTHER and not is_time_name(f.label))


def stream_forms(counts: Mapping[Form, int]) -> list[Form]:
    """In the order of printing. The first by name leads, so that it does not matter where a port opened."""
    with_leads = [count for form, count in counts.items() if _leads_of(form)]
    most = max(with_leads or [count for form, count in counts.items() if form], default=0)
    usual = [form for form, n in counts.items() if form and _LEAST_SHARE < n / most < 1 / _LEAST_SHARE]
    forms = [form for form in usual if not any(set(other) < set(form) for other in usual)]
    if bare := [form for form in forms if not form[0].label]:
        return [min(bare)]  # nothing would say which lead another line goes with
    first = forms.index(min(forms)) if forms else 0
    return forms[first:] + forms[:first]


def learn(head: Sequence[str]) -> tuple[list[Form], Grid, int]:
    """From the first lines: the stream's forms, its columns, and how many of the lines are samples."""
    seen = [form_of(text) for text in head]
    forms = stream_forms(Counter(seen))
    title = head[: min(map(seen.index, forms), default=0)]
    pairs = []
    for field in itertools.chain(*forms):
        name, unit = ("note", "") if "=" in field.unit else name_and_unit(field.label, field.unit)
        pairs.append((f"{name} {field.number}" if name and field.number else name, unit))
    above = [name_and_unit(name, "") for name in re.split("[,;\t]", "".join(title[-1:]).lstrip("#"))]
    if 1 < len(above) == len(pairs) and not pairs[0][0] and all(name[:1].isalpha() for name, _ in above):
        pairs = above  # words just above bare numbers name them, as in Arduino's plotter
    grid = Grid.of("printed lines", pairs, rates=rates_in("\n".join(title)))
    return forms, grid, sum(map(seen.count, forms))


class PrintedRows:
    """Is given every line of a stream, from the first."""

    def __init__(self, forms: list[Form]) -> None:
        self._forms = forms
        self._turns: dict[int, list[float]] = {}
        self.has_begun = False
        self._cut = self._remark = self._repeats = 0  # the first two are hashes

    def rows(self, text: str) -> list[list[float]] | None:
        """The rows that this line completes, with NaN for what is missing. None if it is no sample."""
        fields = parse(text)
        for turn, form in enumerate(self._forms):
            if fields.keys() >= (_leads_of(form) or set(form)):
                rows = [self._row()] if self._turns and turn <= max(self._turns) else []
                self._turns[turn] = [fields.get(field, math.nan) for field in form]
                self.has_begun, self._remark = True, 0
                return [*rows, self._row()] if form is self._forms[-1] else rows
        return [[math.nan] * sum(map(len, self._forms))] * self._samples_missed(text) or None

    def _row(self) -> list[float]:
        turns = (self._turns.pop(turn, [math.nan] * len(form)) for turn, form in enumerate(self._forms))
        return list(itertools.chain(*turns))

    def _samples_missed(self, text: str) -> int:
        """A mark such as `!` and a damaged line each stand for a sample, and a remark for none."""
        is_alone = len(self._forms) == 1  # where leads take turns, a lost turn shows by itself
        if is_comment(text) or not self.has_begun:
            return 0
        if form := form_of(text):
            is_cut = set(form) < set(self._forms[0]) or not re.search(r"[^-\d.,;\s]", text)
            if not (is_alone and is_cut) or hash(form) == self._cut:  # what keeps coming is no accident
                return 0
            self._cut = hash(form)
            return 1
        if _MARK.fullmatch(text) or classify(text.strip(",;")) == Holds.NOTHING:
            return 1
        if _DAMAGED.match(text):
            return int(is_alone)
        self._remark, self._repeats = hash(text), self._repeats + 1 if hash(text) == self._remark else 1
        return _STAND_IN_LINES if self._repeats == _STAND_IN_LINES else int(self._repeats > _STAND_IN_LINES)


class SavedCopy:
    def __init__(self, path: Path, head: Sequence[Line]) -> None:
        texts = [TERMINAL_STAMP.split(text, 1)[-1][: MAX_LENGTH + 1] for _, text in head]
        self._path, (self._forms, grid, samples) = path, learn(texts)
        fields = [field for form in self._forms for field in form]
        is_usual = samples > len(head) / 5
        self._stamped = is_usual and bool(TERMINAL_STAMP.match(head[len(head) // 2][1]))
        names_lead = is_usual and bool(_LEAD_WORD.match(fields[0].label))
        self.is_labelled = is_usual and sum(bool(_LABELLED.search(text)) for text in texts) > samples / 2
        """True of lines that no table has: `ecg:512`, `(512, 498)`, or `ecg 512` and `bpm 72`."""
        self.is_labelled |= names_lead and len(fields) == len(self._forms)
        is_named = is_usual and (fields[0].unit or (fields[0].label and fields[0].label != fields[-1].label))
        self.has_words = bool(names_lead or is_named or self._stamped)
        """True of lines whose words a table with no heading would lose: `left 512 right 498`, or `0.5 mV`."""
        if self._stamped:
            grid = replace(grid, names=("", *grid.names), units=("", *grid.units), holds={0: Holds.TIME})
        self.grid = grid

    def pieces(self, warnings: list[str]) -> Iterator[TableRows]:
        rows = self._rows(warnings)
        while len(table := np.array(list(itertools.islice(rows, BLOCK_SAMPLES)))):
            yield TableRows(table[:, 0].astype(int), table[:, 1:])

    def _rows(self, warnings: list[str]) -> Iterator[list[float]]:
        """Each starts with its line's number. The last waits, since its line may prove to be cut."""
        printed, held, last, first_odd = PrintedRows(self._forms), list[list[float]](), list[Line](), ""
        odd = run = 0
        for number, text in read_lines(self._path):
            *stamp, line = TERMINAL_STAMP.split(text, 1)
            rows, last = printed.rows(line or "#"), [*last[-2:], (number, text)]
            if rows is not None:
                yield from held
                time = [to_seconds(stamp[1]) if stamp else np.nan] * self._stamped
                held, run = [[number, *time, *row] for row in rows], 0
            elif printed.has_begun:
                odd, run, first_odd = odd + 1, run + 1, first_odd or f"line {number}, {printable(text)!r}"
            if run > _MAX_ODD_LINES:
                raise UnreadableError(f"its lines change form before line {number}: {printable(text)!r}")
        yield from () if len(last) > 2 and not run and ends_cut(self._path, last) else held
        if odd:
            warnings.append(f"{odd:,} lines of another form are left out as no samples, from {first_odd}")
