"""From the core to C, and from C to cycle counts on emulated processors."""
