"""Decodes Thumb and RV32IMC into the few facts that a cycle model needs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import capstone
from capstone import arm

from .image import Image


@dataclass
class Instruction:
    """`kind` is a key of the target's [cycles], or branch, divide, it, table_jump, load_multiple or store_multiple."""

    address: int
    size: int
    kind: str
    text: str
    reads: set[str] = field(default_factory=set)
    results: set[str] = field(default_factory=set)  # a base register that is written back is not a result
    address_from: set[str] = field(default_factory=set)
    count: int = 0  # registers that are moved, or instructions that an IT makes conditional
    operands: tuple[str, ...] = ()  # dividend and divisor, or the accumulator
    signed: bool = False
    indexed: bool = False
    shifted: bool = False
    sets_flags: bool = False
    conditional: bool = False  # lies in an IT block
    jumps: bool = False  # always, if it is executed
    moves_stack: bool = False
    reads_flash: bool = False


_THUMB_KINDS = {
    "load": r"ldr(b|h|sb|sh)?",
    "store": r"str[bh]?",
    "load_multiple": r"ldm.*|pop|ldrd",
    "store_multiple": r"stm.*|push|strd",
    "multiply": r"mul|smul[btw][bt]|smmulr?|smu[as]dx?",
    "multiply_accumulate": r"ml[as]|smla[btw][bt]|smml[as]r?|sml[as]dx?",
    "long_multiply": r"[su]mull",
    "long_multiply_accumulate": r"[su]mlal.*|umaal|smlsldx?",
    "divide": r"[su]div",
    "call": r"blx?",
    "jump": r"bx?",
    "branch": r"cbn?z",
    "table_jump": r"tb[bh]",
    "it": r"it",
}
_RISCV_KINDS = {
    "load": r"l[bhw]u?|lwsp",
    "store": r"s[bhw]|swsp",
    "multiply": r"mul",
    "long_multiply": r"mulh.*",
    "divide": r"(div|rem)u?",
    "call": r"jalr?",
    "jump": r"jr?|ret",
    "branch": r"b(eq|ne|lt|ge|gt|le)[uz]?",
}
_KNOWN: tuple[dict[tuple[bytes, str], Instruction], ...] = {}, {}  # RISC-V and Thumb; a few recur all the time


def decode(image: Image, is_arm: bool) -> list[Instruction]:
    if is_arm:
        decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
        decoder.detail = True
    else:
        decoder = capstone.Cs(capstone.CS_ARCH_RISCV, capstone.CS_MODE_RISCV32 | capstone.CS_MODE_RISCVC)
    found, known = [], _KNOWN[is_arm]
    for raw in _sweep(decoder, image):
        key = bytes(raw.bytes), _text(raw)  # the text tells of a branch's target and of an IT block
        like = known.get(key) or known.setdefault(key, (_thumb if is_arm else _riscv)(raw))
        found.append(replace(like, address=raw.address))
    for index, instruction in enumerate(found):
        for inside in found[index + 1 : index + 1 + instruction.count] if instruction.kind == "it" else []:
            inside.conditional = True
            if inside.kind == "branch":  # it runs only if it is taken
                inside.kind, inside.jumps = "jump", True
    return found


def _sweep(decoder: Any, image: Image) -> Iterator[Any]:
    """Padding that does not decode is passed over. Should it ever run, the meter stops."""
    for start, stop in image.code:
        while start < stop:
            for raw in decoder.disasm(image.flash[start:stop], start):
                yield raw
                start += raw.size
            start += 2


def _text(raw: Any) -> str:
    return f"{raw.mnemonic} {raw.op_str}"


def _kind(name: str, kinds: dict[str, str]) -> str:
    return next((kind for kind, pattern in kinds.items() if re.fullmatch(pattern, name)), "alu")


def _thumb(raw: Any) -> Instruction:
    name = raw.insn_name()
    result = Instruction(raw.address, raw.size, _kind(name, _THUMB_KINDS), _text(raw), sets_flags=raw.update_flags)
    reads, writes = ({raw.reg_name(register) for register in group} - {"cpsr", "apsr"} for group in raw.regs_access())
    registers = [raw.reg_name(operand.reg) for operand in raw.operands if operand.type == arm.ARM_OP_REG]
    result.reads, result.results = reads - {"pc"}, writes
    for operand in raw.operands:
        if operand.type == arm.ARM_OP_MEM:
            result.address_from = {raw.reg_name(part) for part in (operand.mem.base, operand.mem.index) if part}
            result.indexed = bool(operand.mem.index)
            result.reads_flash = "pc" in result.address_from
        elif operand.shift.type and result.kind == "alu" and name not in ("lsl", "lsr", "asr", "ror"):
            result.shifted = operand.shift.type != arm.ARM_SFT_LSL or operand.shift.value > 3
    if name.startswith(("ldm", "stm")):
        result.address_from = {registers.pop(0)}
    result.reads |= result.address_from
    if result.kind.startswith(("load", "store")):
        result.count = len(registers) if result.kind.endswith("multiple") else 1
        result.results = set(registers[: result.count]) if result.kind.startswith("load") else set()
    elif result.kind == "it":
        result.count = len(raw.mnemonic) - 1
    elif result.kind == "divide":
        result.operands, result.signed = tuple(registers[-2:]), name == "sdiv"
    elif result.kind.endswith("accumulate"):
        result.operands = tuple(registers[:2] if result.kind.startswith("long") else registers[3:])
    elif name == "b" and raw.cc != arm.ARM_CC_AL:
        result.kind = "branch"
    result.jumps = result.kind in ("call", "jump", "table_jump") or (result.kind != "branch" and "pc" in result.results)
    result.moves_stack = "sp" in writes or name == "push" or bool(re.search(r"\bsp!|\[sp[^]]*\][!,]", raw.op_str))
    return result


def _riscv(raw: Any) -> Instruction:
    name = raw.mnemonic.removeprefix("c.")
    kind = _kind(name, _RISCV_KINDS)
    registers = re.findall(r"\b(?:zero|ra|[sgt]p|[ast]\d+)\b", raw.op_str) or ["ra"] * (name == "ret")
    result = Instruction(raw.address, raw.size, kind, _text(raw), jumps=kind in ("call", "jump"))
    if kind in ("store", "branch", "jump"):
        result.reads = set(registers)
    elif kind == "call":
        result.reads = set(registers[-1:] if name == "jalr" else [])
    else:
        in_place = raw.size == 2 and kind == "alu" and name not in ("mv", "li", "lui", "addi4spn")
        result.results, result.reads = set(registers[:1]) - {"zero"}, set(registers[0 if in_place else 1 :])
    if kind == "divide":
        result.operands, result.signed = tuple(registers[1:]), not name.endswith("u")
    result.moves_stack = "sp" in result.results
    return result
