"""For the commands that run a network in their own process."""

import os
import sys

from .printing import errors, verbosity


def import_tensorflow() -> None:
    """Set TensorFlow up as a worker does, and hide its start-up notices unless --debug is given."""
    from ..harness.running.devices import describe_device
    from ..harness.running.runner import tensorflow_environment

    os.environ |= tensorflow_environment()
    # Its native code writes some of them before it reads the log level, and straight to the descriptor.
    sys.stderr.flush()
    with os.fdopen(os.dup(2), "wb") as screen, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2((screen if verbosity.debug else nowhere).fileno(), 2)
        try:
            import tensorflow as tf

            tf.config.list_logical_devices()  # the search for a GPU has notices of its own
        finally:
            sys.stderr.flush()
            os.dup2(screen.fileno(), 2)
    errors.print(f"Device: {describe_device()}.")
