"""Reads a firmware image: its bytes, its code, and the source function behind each instruction."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from .errors import TargetError


@dataclass(frozen=True)
class Span:
    """Addresses that belong to a function. `unit` is its C file, or "" for the compiler's library."""

    start: int
    stop: int
    function: str
    unit: str = ""
    inlined: bool = False


@dataclass(frozen=True)
class Image:
    machine: str
    flash: bytes  # from address 0
    symbols: dict[str, int]
    code: list[tuple[int, int]]  # the parts of flash that hold instructions
    spans: list[Span]  # each after the ones that it lies in

    @property
    def entry(self) -> int:
        return self.symbols["_start"]


def read_image(data: bytes, units: tuple[str, ...] = ()) -> Image:
    """`units` names the C files whose debug information is read."""
    try:
        elf: Any = ELFFile(io.BytesIO(data))
    except ELFError as error:
        raise TargetError(f"the compiler's output is not an ELF file: {error}") from None
    flash = bytearray()
    for section in elf.iter_sections():
        if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_size"]:
            flash += bytes(max(0, section["sh_addr"] - len(flash)))
            flash[section["sh_addr"] : section["sh_addr"] + section["sh_size"]] = section.data()
    table = elf.get_section_by_name(".symtab")
    if table is None:
        raise TargetError("the firmware has no symbols: do not strip it")
    symbols = [symbol for symbol in table.iter_symbols() if symbol.name]
    text = elf.get_section_by_name(".text")
    start, stop = text["sh_addr"], text["sh_addr"] + text["sh_size"]

    # Symbols $t and $x open a run of instructions, and $d one of data.
    marks = {start: "t"} | {
        symbol["st_value"]: symbol.name[1]
        for symbol in symbols
        if symbol.name[0] == "$" and symbol["st_shndx"] == elf.get_section_index(".text")
    }
    edges = [*sorted(marks), stop]
    code = [(begin, end) for begin, end in pairwise(edges) if marks[begin] != "d"]

    functions = [symbol for symbol in symbols if symbol["st_info"]["type"] == "STT_FUNC"]
    functions.sort(key=lambda symbol: (symbol["st_value"], -len(symbol.name)))  # of aliases, the shortest wins
    spans = [Span(symbol["st_value"] & ~1, stop, symbol.name) for symbol in functions]
    if units:
        spans += _source_spans(elf.get_dwarf_info(), units, start)
    return Image(elf["e_machine"], bytes(flash), {s.name: s["st_value"] for s in symbols}, code, spans)


def _source_spans(dwarf: Any, units: tuple[str, ...], lowest: int) -> Iterator[Span]:
    for unit in dwarf.iter_CUs():
        top = unit.get_top_DIE()
        name = _name(top).replace("\\", "/").rpartition("/")[2]
        for entry in unit.iter_DIEs() if name in units else []:
            if entry.tag in ("DW_TAG_subprogram", "DW_TAG_inlined_subroutine"):
                for start, stop in _ranges(entry, top, dwarf):
                    if start >= lowest:  # the linker moves what it drops to 0
                        yield Span(start, stop, _name(entry), name, entry.tag == "DW_TAG_inlined_subroutine")


def _name(entry: Any) -> str:
    for link in ("DW_AT_abstract_origin", "DW_AT_specification"):
        if link in entry.attributes:
            return _name(entry.get_DIE_from_attribute(link))
    return str(entry.attributes["DW_AT_name"].value.decode()) if "DW_AT_name" in entry.attributes else ""


def _ranges(entry: Any, top: Any, dwarf: Any) -> Iterator[tuple[int, int]]:
    attributes = entry.attributes
    if "DW_AT_high_pc" in attributes:
        low, high = attributes["DW_AT_low_pc"].value, attributes["DW_AT_high_pc"]
        yield low, high.value + (0 if high.form.startswith("DW_FORM_addr") else low)
    elif "DW_AT_ranges" in attributes:
        base = top.attributes["DW_AT_low_pc"].value
        for part in dwarf.range_lists().get_range_list_at_offset(attributes["DW_AT_ranges"].value, cu=entry.cu):
            if hasattr(part, "base_address"):
                base = part.base_address
            else:
                offset = 0 if part.is_absolute else base
                yield part.begin_offset + offset, part.end_offset + offset
