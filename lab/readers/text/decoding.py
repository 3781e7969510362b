"""Text as people save it: in any Unicode form or a Windows code page, with any line ends, of any length."""

import codecs
import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError
from ..shared.files import check_file
from ..shared.limits import MAX_HEADER_BYTES, MAX_LINE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PROBE_BYTES = 1 << 16


@dataclass(frozen=True)
class Span:
    """Whole lines of a file. `line` is the number of the first; the rest is where to find them again."""

    text: str
    line: int
    first_byte: int
    end_byte: int
    first_char: int = 0

    def part(self, start: int, stop: int | None = None) -> "Span":
        line = self.line + self.text.count("\n", 0, start)
        return replace(self, text=self.text[start:stop], line=line, first_char=self.first_char + start)


class TextFile:
    """A text file, read in spans of about a megabyte whose lines end in LF.

    `content` stands in for the bytes at `path`. `rewrite` changes whole lines as they are read.
    """

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        content: bytes | None = None,
        rewrite: Callable[[str], str] = str,
    ) -> None:
        self.path, self._content, self._rewrite = path, content, rewrite
        with self._open() as file:
            probe = file.read(_PROBE_BYTES)
        mark, marked = next(((mark, name) for mark, name in _MARKS if probe.startswith(mark)), (b"", None))
        given = codecs.lookup(encoding).name if encoding else None
        if given in ("utf-16", "utf-32", "utf-8-sig"):  # these expect a mark, and spans have none
            given = None
        self._start = len(mark)
        self._encoding = marked or given or _unmarked_wide(probe)
        self.head = self._decode(probe[self._start :])
        self.is_text = len(_CONTROL.findall(self.head)) <= len(self.head) // 1000
        self._code_page = self._encoding is None and not _is_utf8(probe)

    def name_warnings(self, names: list[str]) -> list[str]:
        """A warning if names were read in a code page that the file does not state."""
        doubtful = [name for name in names if not name.replace("µ", "").isascii()] if self._code_page else []
        if not doubtful:
            return []
        return [f"the text is not Unicode and was read as Windows-1252; if {doubtful[0]!r} is wrong, give --encoding"]

    def spans(self) -> Iterator[Span]:
        newline, carriage_return = ("\n".encode(self._encoding or "ascii"), "\r".encode(self._encoding or "ascii"))
        position, line = self._start, 1
        with self._open() as file:
            file.seek(position)
            while data := file.read(MAX_LINE_BYTES):
                if len(data) == MAX_LINE_BYTES:
                    data = data[: _end_of_last(data, newline) or _end_of_last(data[: -len(newline)], carriage_return)]
                    if not data and not file.read(_PROBE_BYTES).strip(b"\0"):
                        return  # a recorder that crashed leaves zeros
                    if not data:
                        raise InputError(f"{self.path}: line {line} is longer than {MAX_LINE_BYTES >> 20} MiB")
                span = Span(self._decode(data), line, position, position + len(data))
                yield span
                position, line = span.end_byte, line + span.text.count("\n")
                file.seek(position)

    def text_at(self, first_byte: int, end_byte: int) -> str:
        with self._open() as file:
            file.seek(first_byte)
            return self._decode(file.read(end_byte - first_byte))

    def split_at(self, pattern: str, what: str) -> tuple[str, Iterator[Span]]:
        """The text up to the end of the first line that `pattern` matches, and the spans that follow it."""
        spans, header = self.spans(), ""
        for span in spans:
            if match := re.search(f"^(?:{pattern}).*\n?", span.text, re.MULTILINE | re.IGNORECASE):
                return header + span.text[: match.end()], itertools.chain([span.part(match.end())], spans)
            header += span.text
            if span.end_byte > MAX_HEADER_BYTES:
                raise InputError(f"{self.path}: has no {what} in its first {MAX_HEADER_BYTES >> 20} MiB")
        raise InputError(f"{self.path}: ends before its {what}; it is truncated or damaged")

    def sections(self, header_start: str, header_end: str) -> Iterator[str | Span]:
        """For a file whose header recurs: each header as text, followed by the spans of its rows.

        The patterns match at the start of a line. A header ends where the match of `header_end` does, or the file.
        """
        patterns = [
            re.compile(f"^(?:{pattern})", re.MULTILINE | re.IGNORECASE) for pattern in (header_start, header_end)
        ]
        header, in_header = "", True
        for span in self.spans():
            at, line = 0, span.line
            while at < len(span.text):
                match = patterns[in_header].search(span.text, at)
                stop = len(span.text) if match is None else match.end() if in_header else match.start()
                text = span.text[at:stop]
                if not in_header:
                    yield replace(span, text=text, line=line, first_char=at)
                elif len(header := header + text) > MAX_HEADER_BYTES:
                    raise InputError(f"{self.path}: has a header of more than {MAX_HEADER_BYTES >> 20} MiB")
                elif match:
                    yield header
                    header = ""
                at, line, in_header = stop, line + text.count("\n"), in_header != bool(match)
        if header:
            yield header

    def _open(self) -> BinaryIO:
        return self.path.open("rb") if self._content is None else io.BytesIO(self._content)

    def _decode(self, data: bytes) -> str:
        if self._encoding:
            text = codecs.getincrementaldecoder(self._encoding)("replace").decode(data)
        elif _is_utf8(data):
            text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
        else:
            text = data.decode("cp1252", "replace")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return self._rewrite(text.replace("\ufeff", "").rstrip("\0\x1a"))


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The whole of a small text file, with LF line ends and no byte-order mark."""
    path = Path(path)
    check_file(path)
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"{path}: is larger than {MAX_HEADER_BYTES >> 20} MiB, the limit for this kind of file")
    file = TextFile(path, encoding)
    if not file.is_text:
        raise InputError(f"{path}: is not a text file; from a spreadsheet, save it as CSV")
    return "".join(span.text for span in file.spans())


def header_fields(text: str, separator: str) -> dict[str, str]:
    """The `key <separator> value` lines, by key in lower case with single spaces. The first of a key counts."""
    pairs = (line.partition(separator) for line in reversed(text.split("\n")))
    return {" ".join(key.lower().split()): value.strip() for key, found, value in pairs if found}


def whole_number(path: Path, fields: dict[str, str], key: str) -> int:
    if not re.fullmatch(r"\d{1,30}", fields.get(key, "")):
        raise InputError(f"{path}: its header has no whole number for {key!r}")
    return int(fields[key])


def _is_utf8(data: bytes) -> bool:
    """A stray byte does not make a code page of text whose other letters are UTF-8."""
    if data.isascii():
        return True
    text = data.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore"))


def _unmarked_wide(probe: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even, odd = probe[:1024:2], probe[1:1024:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return name
    return None


def _end_of_last(data: bytes, character: bytes) -> int:
    """Where the last `character` ends, counting only whole code units, or 0."""
    at = data.rfind(character)
    while at > 0 and at % len(character):
        at = data.rfind(character, 0, at + len(character) - 1)
    return at + len(character) if at >= 0 else 0
