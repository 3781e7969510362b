"""The mathematics in floating point. It shares no code with the core."""
