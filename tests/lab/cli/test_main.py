import os
import subprocess
import sys

import pytest
from support.bench_files import start

import ischemon
from ischemon.cli.main import COMMANDS, main


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"  ischemon {name} " in capsys.readouterr().out.partition("Example")[2]


def test_no_help_imports_a_heavy_library():
    script = (
        "import contextlib, sys\nfrom ischemon.cli.main import COMMANDS, main\nfor name in COMMANDS:\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])\n"
        "    assert not {'numpy', 'pandas', 'matplotlib', 'plotly'} & set(sys.modules), name"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_mistyped_or_missing_command_is_bad_usage(capsys):
    assert main(["analyse"]) == 2
    assert "did you mean 'analyze'" in capsys.readouterr().err
    assert main([]) == 2
    assert "check-port" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe otherwise")
def test_a_closed_pipe_ends_quietly():
    process = start("settings")
    process.stdout.close()
    assert process.stderr.read() == b""
    assert process.wait() == 141


def test_the_public_names_resolve():
    assert [getattr(ischemon, name).__name__ for name in ischemon.__all__] == ischemon.__all__
    assert not hasattr(ischemon, "analyse")
