"""The one exception that ends a command with a message, and the one place where it becomes an exit status."""
import os
import signal
import sys
from collections.abc import Callable

BAD_INPUT = 2
NOT_CONVERGED = 3
OTHER = 1
INTERRUPTED = 130


class Failure(Exception):
    """Something that the user can act on. `status` follows calor's exit statuses."""

    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


def exit_status(program: str, work: Callable[[], None], after_interrupt: str = "") -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a batch system's stop ends calor too
    try:
        work()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it ends
        return OTHER
    except (Failure, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return error.status if isinstance(error, Failure) else OTHER
    except KeyboardInterrupt:
        print(f"\n{program}: interrupted{after_interrupt}", file=sys.stderr)
        return INTERRUPTED
    return 0
