"""An emulated processor with a firmware image in its flash and a cycle meter on its instructions."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
import unicorn
from numpy.typing import NDArray
from unicorn import arm_const, riscv_const
from unicorn.unicorn_py3.unicorn import Uc, UcError, uclib

from .errors import FirmwareError, TargetError
from .image import Image
from .instructions import decode
from .meter import ENTRY_DTYPE, Meter
from .processor import Target
from .timing import cost, divide_table

STACK_BYTES = 0x10000
_PAGE = 0x1000


class Machine:
    """`owners` gives the stage (or -1 for the caller's) and the function of each halfword of flash."""

    def __init__(self, image: Image, target: Target, owners: NDArray[np.int32]) -> None:
        if image.machine != ("EM_ARM" if target.is_arm else "EM_RISCV"):
            raise TargetError(f"the compiler made code for {image.machine}, which {target.name} cannot run")
        self._image, self._is_arm = image, target.is_arm
        self._engine: Any
        if target.is_arm:
            model = getattr(arm_const, f"UC_CPU_ARM_{target.cpu.upper().replace('-', '_')}")
            self._engine = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, model)
        else:
            self._engine = Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        self.load(0, image.flash, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.load(image.symbols["stack_top"] - STACK_BYTES, bytes(STACK_BYTES))
        if image.globals:
            self.load(image.globals_at, image.globals)
        self.instructions = decode(image, target.is_arm)
        self._stopped = False

        read, stop = (ctypes.cast(f, ctypes.c_void_p).value or 0 for f in (uclib.uc_reg_read, uclib.uc_emu_stop))
        self.meter = Meter(self._entries(target, owners), divide_table(target.divide), read, stop, self._register("sp"))
        # The binding wraps every callback in Python, so the meter's goes to the library itself.
        handle = ctypes.c_size_t()
        if uclib.uc_hook_add(self._engine._uch, ctypes.byref(handle), unicorn.UC_HOOK_CODE, *self.meter.hook, 1, 0):
            raise FirmwareError("Unicorn refused the cycle meter")

    def _register(self, name: str) -> int:
        constants, prefix = (arm_const, "UC_ARM_REG_") if self._is_arm else (riscv_const, "UC_RISCV_REG_")
        return int(getattr(constants, prefix + name.upper()))

    def _entries(self, target: Target, owners: NDArray[np.int32]) -> NDArray[np.void]:
        entries = np.zeros(len(owners), ENTRY_DTYPE)
        entries["stage"], entries["function"] = owners.T
        ending_at = {now.address + now.size: now for now in self.instructions}
        for now in self.instructions:
            operands = [self._register(name) for name in now.operands] if now.kind == "divide" else [0, 0]
            costs = cost(now, ending_at.get(now.address), target)
            at = now.address // 2
            entries[at] = (now.size, *costs, now.jumps, now.moves_stack, *owners[at], *operands, now.signed)
        return entries

    def load(self, address: int, data: bytes, access: int = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE) -> None:
        """`address` begins a page, or lies in memory that has been loaded, which then grows."""
        regions = self._engine.mem_regions()
        first = max((last + 1 for start, last, _ in regions if start <= address <= last), default=address)
        if (lacking := address + len(data) - first) > 0:
            self._engine.mem_map(first, -(-lacking // _PAGE) * _PAGE, access)
        self._engine.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        try:
            return bytes(self._engine.mem_read(address, size))
        except UcError:
            raise FirmwareError(f"the firmware gave a pointer to {address:#x}, where there is no memory") from None

    @property
    def stack_pointer(self) -> int:
        return int(self._engine.reg_read(self._register("sp")))

    def stop(self) -> None:
        self._stopped = True
        self._engine.emu_stop()

    def run(self, on_port: Callable[[int, int], None], patience: int = 1_000_000) -> None:
        """Runs until `on_port`, which takes the index and value of each word written to the port, calls `stop`.

        Firmware that writes none in `patience` instructions has hung.
        """

        def written(_engine: object, offset: int, _size: int, value: int, _data: object) -> None:
            self.meter.allow(patience)
            on_port(offset // 4, value & 0xFFFFFFFF)

        self._engine.mmio_map(self._image.symbols["port"], _PAGE, None, None, written, None)
        self.meter.allow(patience)
        cause = f"it hung for {patience:,} instructions, or ran into something that is not code"
        try:
            self._engine.emu_start(self._image.entry, 0xFFFFFFF0)
        except UcError as error:
            cause = str(error)
        if not self._stopped:
            at = self.meter.last_address
            raise FirmwareError(f"the firmware stopped at {at:#x}, in {self._image.function_at(at)}: {cause}")
