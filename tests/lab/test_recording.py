import numpy as np
import pytest

from ischemon.errors import InputError
from ischemon.leads import select_leads
from ischemon.recording import Recording


def test_infinite_and_masked_samples_are_invalid_and_the_array_is_untouched():
    signals = np.array([[1.0, np.inf], [3.0, 4.0]], np.float32)
    read = select_leads(Recording(signals, 500, ["a", "b"]).source).read(0, 2)
    np.testing.assert_array_equal(read, [[1, np.nan], [3, 4]])
    assert np.isinf(signals[0, 1])
    np.testing.assert_array_equal(Recording(np.ma.masked_equal([1, 2], 2), 500, "II").signals_mv, [[1], [np.nan]])


@pytest.mark.parametrize(
    ("signals", "fs", "leads", "cause"),
    [
        (np.zeros((2, 9)), 500, ["a", "b"], "transpose"),
        (np.zeros((0, 1)), 500, ["a"], "not empty"),
        (np.zeros((2, 2, 2)), 500, ["a", "b"], "shape"),
        ([[1, 2], [3]], 500, ["a", "b"], "array of numbers"),
        (np.zeros(9, complex), 500, ["a"], "real numbers"),
        (np.zeros(9), 0, ["a"], "above zero"),
        (np.zeros(9), None, ["a"], "above zero"),
        (np.zeros(9), 500, None, "a name for each"),
    ],
)
def test_bad_arguments_are_named(signals, fs, leads, cause):
    with pytest.raises(InputError, match=cause):
        Recording(signals, fs, leads)
