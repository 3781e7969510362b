"""From a recording to a device: exported C, test vectors, the check of a port, and its cost."""
