"""Compares the core with its twin call by call, as `verify` does."""

import numpy as np

from ischemon.targets.tape import Tape
from ischemon.targets.tracing import TracedRun, thinned
from ischemon.verification.checks import CHECKS
from ischemon.verification.context import Context
from ischemon.verification.tally import Place


def compared(records, frames, stage, most=None, priming_frames=0, **more):
    """The tally of a stage over a signal, up to its first failure. `most` limits the calls of the functions in it."""
    tape = Tape(*records, np.asarray(frames, np.int16), priming_frames, **more)
    run, context = TracedRun(tape), Context(tape)
    groups = [
        thinned(group, (most or {}).get(entry, len(group))) for entry in CHECKS[stage] for group in run.numbers(entry)
    ]
    for call in run.calls(groups):
        context.place = Place(call.sample / tape.fs_hz, None, None)
        context.lead = call.lead or 0
        CHECKS[stage][call.entry](context, call.inputs, call.outputs)
        if context.tally.failures:
            break
    return context.tally


def assert_agrees(tally, most_ties):
    """`most_ties` is a fraction of each kind of decision; one tie is always allowed."""
    wrong = {name: values.closest for name, values in tally.values.items() if values.failures}
    wrong |= {name: each.first_failure for name, each in tally.decisions.items() if each.failures}
    assert not wrong, wrong
    tied = {name: each.ties for name, each in tally.decisions.items() if each.ties > 1 + most_ties * each.compared}
    assert not tied, tied
