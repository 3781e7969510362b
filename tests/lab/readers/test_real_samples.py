import json

import numpy as np
import pytest

from ischemon.cli.main import main
from ischemon.readers import open_source


def expected_samples(data):
    return json.loads((data / "lab" / "expected.json").read_text(encoding="utf-8"))["samples"]


def numbers(values):
    return np.array(values, float)  # None becomes NaN


def assert_close(got, wanted):
    np.testing.assert_allclose(numbers(got), numbers(wanted), rtol=1e-8, atol=1e-9)


def test_every_sample_gives_its_known_values(data):
    for name, sample in expected_samples(data).items():
        channels = [channel for block in open_source(data / "lab" / name).blocks for channel in block.channels]
        assert [channel.name for channel in channels] == [wanted["name"] for wanted in sample["channels"]], name
        for channel, wanted in zip(channels, sample["channels"], strict=True):
            values = channel.read(0, channel.n_samples)
            assert (channel.unit, len(values)) == (wanted["unit_of_values"], wanted["n_samples"]), name
            assert np.isnan(values).sum() == wanted["n_invalid"], name
            assert_close([*values[: len(wanted["first"])], values[-1]], [*wanted["first"], wanted["last"]])
            if wanted["mean"] is not None:
                assert_close(np.nanmean(values), wanted["mean"])
            middle = len(values) // 3
            np.testing.assert_array_equal(channel.read(middle, 2 * middle + 1), values[middle : 2 * middle + 1])


def test_info_lists_every_sample_as_known(data, capsys):
    for name, sample in expected_samples(data).items():
        assert main(["info", str(data / "lab" / name), "--json"]) == 0
        for got, wanted in zip(json.loads(capsys.readouterr().out)["channels"], sample["channels"], strict=True):
            keys = ("fs", "n_samples", "min", "max", "n_invalid")
            assert_close([got[key] for key in keys], [wanted[key] for key in keys])
            assert (got["name"], got["unit"]) == (wanted["name"], wanted["unit_of_values"])


@pytest.mark.parametrize("name", ["prucka/prucka.txt", "labsystem/lspro-avnrt.txt"])
def test_lab_exports_are_analysed_with_no_option(data, tmp_path, name):
    assert main(["analyze", str(data / "lab" / name), "--out", str(tmp_path), "--no-report"]) == 0
    (folder,) = tmp_path.iterdir()
    assert len((folder / "beats.csv").read_text(encoding="utf-8").splitlines()) > 5
    assert not any("PATIENT" in file.read_text(encoding="utf-8") for file in folder.iterdir())
