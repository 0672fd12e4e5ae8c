"""A local worker process: takes work from its parent on standard input, and answers on standard output."""

import gc
import os
import pickle
import queue
import re
import sys
import threading
import traceback
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..data.errors import InputError
from ..data.trials import Trials
from .estimate import probe
from .experiment import Result
from .jobs import JobFailed, Work, execute


def attempt(work: Work, examples: Trials, checkpoint: Path | None, timing: bool) -> Result | JobFailed:
    """Carry out `work`. A failure comes back as text, since the parent may not import TensorFlow."""
    try:
        return probe(work, examples) if timing else execute(work, examples, checkpoint=checkpoint)
    except Exception as error:
        # Keras puts the cause in bold, between the layer's name and a list of its arguments.
        bold = re.search(r"\x1b\[1m(.*?)\x1b\[0m", str(error), re.DOTALL)
        cause = (bold[1] if bold else str(error)).strip().splitlines()[:1]
        bad_input = isinstance(error, InputError)
        message = str(error) if bad_input else ": ".join([type(error).__name__, *cause])
        return JobFailed(message, traceback.format_exc(), bad_input)


def serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not garble an answer
    orders: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        except EOFError:
            pass
        except Exception:
            traceback.print_exc()
        os._exit(0)  # the pipe closes however the parent ends, so no worker outlives it

    threading.Thread(target=listen, daemon=True).start()
    load = lru_cache(maxsize=1)(Trials.load)
    while True:
        work, path, checkpoint, timing = orders.get()
        answer = attempt(work, load(path), checkpoint, timing)
        gc.collect()
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve()
