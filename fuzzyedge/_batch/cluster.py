"""The connection to a dask.distributed cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, Self

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.progress import Progress
from fuzzyedge._core.extras import require

_CONNECT_SECONDS = 5
_WATCH_SECONDS = 1.0


class Cluster:
    """A client that is Dask's default during its session, and whose failures are single lines."""

    def __init__(self, address: str) -> None:
        self._distributed = require("distributed", "dask")
        self._address = address
        try:
            self._client = self._distributed.Client(address, timeout=_CONNECT_SECONDS)
        except (ValueError, TypeError) as error:
            raise UsageError(
                f"--scheduler takes an address like tcp://host:8786, not {address!r} ({error})"
            ) from None
        except (OSError, RuntimeError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}") from error

    @contextmanager
    def session(self, say: Callable[[str], None]) -> Iterator[Self]:
        """Wait for a worker, and `say` so whenever there is none. Disconnect afterwards."""
        over = threading.Event()
        try:
            with self.explaining_losses():
                if not self._client.nthreads():
                    say(f"waiting for a worker to join {self._address}")
                    self._client.wait_for_workers(1)
                threading.Thread(target=self._watch, args=(say, over), daemon=True).start()
                yield self
        finally:
            over.set()
            with suppress(OSError):
                self._client.close()

    def _watch(self, say: Callable[[str], None], over: threading.Event) -> None:
        had_workers = True
        with suppress(Exception, CancelledError):  # The main thread reports a lost scheduler.
            while not over.wait(_WATCH_SECONDS):
                has_workers = bool(self._client.nthreads())
                if had_workers and not has_workers and not over.is_set():
                    say(f"lost the last worker; waiting for another to join {self._address}")
                had_workers = has_workers

    def slots(self) -> int:
        """Count the tasks that the cluster runs at once."""
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a call, and return its future."""
        return self._client.submit(function, *arguments, pure=False)

    def compute(self, *arrays: Any, quiet: bool) -> Any:
        """Compute Dask arrays whose chunks are small in one pass, and show the first's progress."""
        persisted = self._client.persist(list(arrays))
        futures = self._distributed.futures_of(persisted[0])
        try:
            with Progress(len(futures), "chunk", quiet=quiet) as progress:
                for future in self._distributed.as_completed(futures):
                    if future.status in ("error", "cancelled"):
                        future.result()
                    progress.advance()
            return require("dask", "dask").compute(*persisted)
        except BaseException:
            with suppress(Exception):
                self._client.cancel(persisted)
            raise

    @contextmanager
    def explaining_losses(self) -> Iterator[None]:
        """Turn the ways in which a cluster fails into one error that says what happened."""
        try:
            yield
        except self._distributed.KilledWorker:
            raise ConnectionError(
                "workers keep dying on the same task; they may have too little memory"
            ) from None
        except (Exception, CancelledError) as error:
            lost = isinstance(error, CancelledError | self._distributed.comm.CommClosedError)
            if lost or self._client.status != "running":
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            # A scheduler that cannot unpickle the work raises a RuntimeError from the cause.
            cause = error.__cause__ if isinstance(error, RuntimeError) else None
            if isinstance(error, ImportError) or isinstance(cause, ImportError | AttributeError):
                raise ImportError(
                    "the cluster cannot load the work; install the same fuzzyedge, with the same "
                    "extras, on the scheduler and on every worker"
                ) from None
            raise
