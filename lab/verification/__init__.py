"""Fixed point against float: stage by stage, end to end, in range, and behind a modelled front end."""
