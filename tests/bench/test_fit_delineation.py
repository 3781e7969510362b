import numpy as np
import pytest
import wfdb
from support import hearts

from bench.fit_delineation import main


def labelled(folder, symbols, offsets_s):
    beats_s = hearts.steady(60, 20)
    wfdb.wrsamp("a", 500, ["mV"], ["II"], hearts.draw(beats_s, 20, leads=1), fmt=["16"], write_dir=str(folder))
    samples = np.rint(500 * np.add.outer(beats_s, offsets_s)).astype(int).ravel()
    wfdb.wrann("a", "mark", samples, list(symbols) * len(beats_s), write_dir=str(folder))
    return str(folder / "a.mark")


def test_it_learns_that_these_labels_end_t_early(tmp_path, capsys):
    file = labelled(tmp_path, "(N)t)", [-0.045, 0, 0.045, 0.25, 0.33])  # the drawn wave ends at 0.36 s
    moved = main([file, "--preset", "surface", "--only", "^T_END|^P_END"])
    assert list(moved) == ["T_END_Q8"]
    assert moved["T_END_Q8"] > 150
    before_ms, after_ms = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines() if "t_end_s" in line)
    assert abs(after_ms) < 6 < 15 < before_ms


def test_a_file_of_beats_alone_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([labelled(tmp_path, "N", [0]), "--preset", "surface"])
    assert "a.mark: holds no wave marks" in capsys.readouterr().err
