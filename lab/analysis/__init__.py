"""From a recording to tables: `prepare` the leads, run the `chain`, and tabulate its events."""
