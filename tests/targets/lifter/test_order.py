"""Generated kernels full of side effects: the lifter must refuse each, or give C that does what Cython's does."""

import ctypes
import importlib.util
import random
import shutil
import subprocess
import sysconfig

from Cython import Build
from support import porting

from ischemon.targets.library import index
from ischemon.targets.lifter import DIRECTIVES, LiftError
from ischemon.targets.lifter.items import classify, lift_item
from ischemon.targets.lifter.output import Output
from ischemon.targets.lifter.source import read_blocks

N_KERNELS = 70
HELPERS = """from libc.stdint cimport int32_t

cdef int32_t bump(int32_t *m, int32_t k) noexcept nogil:
    m[0] = (m[0] * 5 + k) & 255
    m[1] = (m[1] + m[0]) & 255
    return m[0] & 7

cdef int32_t through(int32_t *m, int32_t k) noexcept nogil:
    return bump(m, k + 1)

cdef int32_t grow(int32_t *word) noexcept nogil:
    word[0] += 3
    return word[0] & 7

cdef int32_t peek(const int32_t *m) noexcept nogil:
    return m[0] & 7

cdef int32_t mix(int32_t a, int32_t b) noexcept nogil:
    return (3 * a - b) & 7
"""
# Each of these once came out wrong, or could have.
KNOWN = (
    "a = (bump(m, 1) if b else 2) + 8 * bump(m, 2)",
    "a = mix(bump(m, 1) if b else 2, bump(m, 2))",
    "a = mix(peek(m) if b else 2, bump(m, 2))",
    "a = m[0] + (bump(m, 1) if b else 2)",
    "a = (c if b else 2) + grow(&c)",
    "a = a + 1; b = a + 1",
    "a = bump(m, 1); b = bump(m, 1)",
    "a = b = -a",
    "m[a & 3] = a = b = c + 1",
)


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "c", "3", "m[0]", "m[1]", "peek(m)", "bump(m, 1)", "through(m, 2)", "grow(&c)"])
    x, y, z = (expression(rng, depth - 1) for _ in range(3))
    forms = [f"({x} + {y})", f"({x} - {y})", f"mix({x}, {y})", f"m[{x} & 3]", f"bump(m, {x})", f"({x} if {y} else {z})"]
    truths = [f"{x} > 2 and {y} > 2", f"{x} > 2 or {y} > 2", f"{x} < {y} < 6"]
    return rng.choice([*forms, f"max({x}, {y})", *(f"(a if {truth} else 1)" for truth in truths)])


def statement(rng):
    x, y, z = (expression(rng, rng.choice([0, 1, 1, 2])) for _ in range(3))
    loops = [f"for i in range({x} & 1, {y} & 3):\n        b += {z}", f"while a < 9 and {x} < 6:\n        a += 1"]
    branch = f"if {x} > 3:\n        a = {y}\n    elif {z} > 3:\n        b = 1"
    return rng.choice(
        [
            f"a = {x}",
            f"c += {x}",
            f"m[{x} & 3] = {y}",
            f"m[1] += {x}",
            f"m[{x} & 3] += {y}",
            f"a = b = {x}",
            branch,
            *loops,
        ]
    )


def kernel(number, body):
    head = f"cdef int32_t k{number}(int32_t *m, int32_t a, int32_t b, int32_t c) noexcept nogil:"
    return f"\n{head}\n    cdef int32_t i\n    {body}\n    return a + 16 * b + 256 * c\n"


def test_no_statement_of_the_core_leaves_its_order_to_the_compiler():
    assert index()["unordered"] == []


def test_each_is_refused_or_keeps_its_order(tmp_path):
    porting.needs("gcc")
    rng = random.Random(1)
    bodies = [*KNOWN, *(statement(rng) for _ in range(N_KERNELS))]
    table = "".join(f"    table[{number}] = <size_t>k{number}\n" for number in range(len(bodies)))
    source = HELPERS + "".join(map(kernel, range(len(bodies)), bodies))
    source += f"\ndef addresses():\n    cdef size_t table[{len(bodies)}]\n{table}    return table\n"
    (path := tmp_path / "kernels.pyx").write_text(source, encoding="utf-8")
    Build.cythonize(str(path), compiler_directives=DIRECTIVES, quiet=True)

    output, lifted = Output([path.with_suffix(".c")], {}, []), {}
    for item in filter(None, map(classify, read_blocks(path))):
        try:
            lift_item(item, output, exported=True)
            lifted[item.names[0]] = "\n".join(item.lines)
        except LiftError:
            assert item.names[0].startswith("k")
    assert 0.4 * len(bodies) < len(lifted) < 0.9 * len(bodies)

    code = "\n".join(["#include <stdbool.h>", "#include <stdint.h>", *lifted.values()])
    (tmp_path / "lifted.c").write_text(code, encoding="utf-8")
    include = f"-I{sysconfig.get_path('include')}"
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "-w", include, "kernels.c", "-o", "kernels.so"], cwd=tmp_path, check=True
    )
    spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.so")
    spec.loader.exec_module(extension := importlib.util.module_from_spec(spec))
    kind = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, *[ctypes.c_int32] * 3)

    def outcomes(function):
        for a, b, c in [(0, 0, 0), (1, 5, 2), (4, 0, 7), (6, 3, 3)]:
            memory = (ctypes.c_int32 * 4)(c, 2, a, 5)
            yield function(memory, a, b, c), list(memory)

    for compiler in filter(shutil.which, ("gcc", "clang")):  # they take arguments in opposite orders
        subprocess.run(
            [compiler, "-shared", "-fPIC", "-w", "lifted.c", "-o", f"{compiler}.so"], cwd=tmp_path, check=True
        )
        library = ctypes.CDLL(str(tmp_path / f"{compiler}.so"))
        wrong = [
            body
            for number, (body, address) in enumerate(zip(bodies, extension.addresses(), strict=True))
            if f"k{number}" in lifted and list(outcomes(library[f"k{number}"])) != list(outcomes(kind(address)))
        ]
        assert wrong == []
