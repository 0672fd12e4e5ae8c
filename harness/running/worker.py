"""A local worker process: takes jobs from its parent on one pipe, and answers on another."""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from typing import Any, BinaryIO

from ...data.trials import Trials
from .execution import attempt


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the pipes for orders and answers away from the standard input and output.

    Then a stray `print` garbles no answer, and `input` fails at once. On Windows, a read that waits on the
    standard input can also hang imports (numpy's issue 24290).
    """
    incoming = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    outgoing = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, sys.stdin.fileno())
    os.close(nothing)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return incoming, outgoing


def serve() -> None:
    incoming, answers = _private_pipes()
    orders: queue.Queue[Any] = queue.Queue()
    if "--preload" in sys.argv:
        with suppress(Exception):  # the first job will meet the same fault, and report it
            import_module("...decoders.training.schedule", __package__)
            import_module("...layers", __package__)
        gc.freeze()  # collections need never look at those modules again

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(incoming))
        except EOFError:
            pass
        except Exception:
            traceback.print_exc()
        os._exit(0)  # the pipe closes however the parent ends, so no worker outlives it

    threading.Thread(target=listen, daemon=True).start()
    load = lru_cache(maxsize=1)(Trials.load)
    while True:
        job, path, checkpoint, timing = orders.get()
        answer = attempt(job, load(path), checkpoint, timing)
        gc.collect()
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve()
