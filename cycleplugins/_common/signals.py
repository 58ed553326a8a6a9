"""Ctrl-C, and SIGTERM where it stands for Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager


class Termination:
    """The command line's handler of SIGTERM."""

    was_received = False

    def __call__(self, *_: object) -> None:
        self.was_received = True
        raise KeyboardInterrupt


@contextmanager
def handling(numbers: Iterable[int], handler: Callable[..., None]) -> Iterator[list[int]]:
    """Yields the signals that are handled: none that is ignored, and none in another thread."""
    is_main = threading.current_thread() is threading.main_thread()
    handled = [n for n in numbers if is_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    with ExitStack() as stack:
        for number in handled:
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield handled


@contextmanager
def interrupts_sent_to(interrupt: Callable[[], None]) -> Iterator[list[int]]:
    """In place of the `KeyboardInterrupt` that a signal would raise. Yields as `handling` does."""
    termination = signal.getsignal(signal.SIGTERM)
    numbers = [signal.SIGINT] + [signal.SIGTERM] * isinstance(termination, Termination)

    def handle(number: int, _: object) -> None:
        if number == signal.SIGTERM and isinstance(termination, Termination):
            termination.was_received = True
        interrupt()

    with handling(numbers, handle) as handled:
        yield handled
