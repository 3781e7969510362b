"""A saved log of labelled numbers, such as `ECG:512,Resp:300`, turned into a plain table as it is read."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from .board_lines import is_message, labelled, labels_named, unlabelled
from .cells import is_comment

_PROBE_LINES = 400
_FEWEST_LINES = 3


class LabelledLog:
    """`labels` are those of most lines, or the ones that `names` picks. A file of another kind has none."""

    def __init__(self, head: str, names: Sequence[str] | None) -> None:
        last = (line for line in reversed(head.split("\n")) if re.search(r"\d", line) and not is_comment(line))
        lines = list(itertools.islice(itertools.filterfalse(is_message, last), _PROBE_LINES))[::-1]
        kinds = Counter(filter(None, (tuple(labelled(line)) for line in lines)))
        common = [kind for kind, count in kinds.most_common() if count >= _FEWEST_LINES]
        if 2 * sum(kinds[kind] for kind in common) <= len(lines):
            common = []
        picked = next(filter(None, (labels_named(names, kind) for kind in common)), None) if names else None
        self.labels = picked or [label for kind in common[:1] for label in kind]
        others = dict.fromkeys(label for kind in common for label in kind if label and label not in self.labels)
        listed = ", ".join(list(others)[:10])
        self.warnings = [f"the values labelled {listed} were left out; --channels picks labels"] * bool(others)
        self._plain_line = lru_cache(maxsize=1 << 14)(self._plain)  # a converter has few levels

    def plain(self, text: str) -> str:
        """Line for line, so that messages about the file still name the right one."""
        return "\n".join(map(self._plain_line, text.split("\n")))

    def _plain(self, line: str) -> str:
        row = unlabelled(line, self.labels)
        if row is not None:
            return row
        # What is left of a garbled line must not pass for a row of numbers.
        return "garbled" if re.match(r"\s*[-+.\d]", line) or labelled(line) else line
