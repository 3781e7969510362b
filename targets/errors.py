"""What can go wrong between the exported C and a cycle count."""


class TargetError(ValueError):
    """A target profile, compiler or tool cannot be used. The message is for the user."""


class FirmwareError(RuntimeError):
    """The compiled firmware faulted or hung in the emulator."""
