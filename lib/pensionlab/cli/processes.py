"""Work in child processes, of which none outlives the command."""

import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from math import ceil
from pathlib import Path
from typing import Any

import psutil

from pensionlab.errors import Failure, InputError

_THREADS = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
# glibc would hand each large array back to the system, and fault it in again for the next.
_KEEP_MEMORY = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**25))
COLLECT_AFTER = 100_000
"""Allocations between garbage collections. At Python's default, they slow compiling, plotting and Sphinx."""
_WORKER_BYTES = 2**30
_QUIET_SECONDS = 20
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def progress(message: str) -> None:
    """Tell the user how the work is going, on standard error."""
    print(message, file=sys.stderr, flush=True)


def usable_cores() -> int:
    """The cores that this process may run on, within the quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores, ceil(quota / period))
    return cores


def kill_tree(pid: int) -> None:
    """End a process of ours and all that it started, the process itself last."""
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with suppress(psutil.Error):
                process.kill()


@contextmanager
def _on_stop(handler: Callable[[int, Any], None]) -> Iterator[None]:
    # A signal that the caller ignores, as nohup does, stays ignored.
    heeded = [stop for stop in _STOPS if signal.getsignal(stop) is not signal.SIG_IGN]
    earlier = {stop: signal.signal(stop, handler) for stop in heeded}
    try:
        yield
    finally:
        for stop, previous in earlier.items():
            signal.signal(stop, previous)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until a short step that must not be left half done is over."""
    stops = []
    with _on_stop(lambda stop, _: stops.append(stop)):
        yield
    if stops:
        raise KeyboardInterrupt


@contextmanager
def workspace() -> Iterator[Path]:
    """A scratch folder. While it exists, a request to terminate unwinds the command as Ctrl-C does.

    It also holds the caches that have no other place to go, so enter it before importing a study.
    """
    with (
        _on_stop(signal.default_int_handler),
        tempfile.TemporaryDirectory(prefix="pensionlab-", ignore_cleanup_errors=True) as folder,
    ):
        if not os.access(os.path.expanduser("~"), os.W_OK):
            os.environ.setdefault("MPLCONFIGDIR", os.path.join(folder, "matplotlib"))
            if not os.access(Path(__file__).parent, os.W_OK):
                os.environ.setdefault("NUMBA_CACHE_DIR", os.path.join(folder, "numba"))
        yield Path(folder).resolve()


def _environment(workers: int) -> dict[str, str]:
    """A worker gets its share of the cores, unless the user has set a number of threads."""
    threads = dict.fromkeys(_THREADS, str(max(1, usable_cores() // workers)))
    return threads | _KEEP_MEMORY | dict(os.environ) | {"PYTHONUTF8": "1"}


class _Worker:
    """One call in a Python of its own, which leaves its answer in a folder."""

    def __init__(self, task: str, name: str, arguments: Any, scratch: Path, workers: int) -> None:
        self.name, self.start = name, time.monotonic()
        self.folder = Path(tempfile.mkdtemp(dir=scratch))
        (self.folder / "call").write_text(json.dumps([task, arguments]))
        with (self.folder / "log").open("wb") as log:
            # A session of its own keeps Ctrl-C for the command, which ends its workers itself.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, self.folder, name],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=_environment(workers),
                start_new_session=True,
            )

    def stop(self) -> None:
        if self.process.poll() is None:
            kill_tree(self.process.pid)
        self.process.communicate()

    def answer(self) -> Any:
        if self.process.returncode:
            log = (self.folder / "log").read_text(encoding="utf-8", errors="replace").splitlines()
            last = f" Its last words: {log[-1]}" if log and self.process.returncode > 0 else ""
            raise Failure(f"{self.name}: its process ended with status {self.process.returncode}.{last}")
        outcome, answer = json.loads((self.folder / "answer").read_text())
        if outcome != "done":
            raise (InputError if outcome == "InputError" else Failure)(f"{self.name}: {answer}")
        return answer


def in_processes(task: str, calls: Mapping[str, Mapping[str, Any]], scratch: Path) -> dict[str, Any]:
    """Call ``module:function`` once for each name in ``calls``, in that order, a process to a core.

    Arguments and answers are what JSON can hold. The first failure ends all the work.
    """
    workers = max(1, min(usable_cores(), len(calls), psutil.virtual_memory().available // _WORKER_BYTES))
    waiting, answers = list(calls), dict[str, Any]()
    running: list[_Worker] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                name = waiting.pop(0)
                with uninterrupted():
                    running.append(_Worker(task, name, calls[name], scratch, workers))
                progress(f"{name}: started")
                spoke = time.monotonic()
            time.sleep(0.05)
            if time.monotonic() - spoke > _QUIET_SECONDS:
                spoke = time.monotonic()
                progress("; ".join(f"{one.name}: running for {spoke - one.start:.0f} s" for one in running))
            for worker in [worker for worker in running if worker.process.poll() is not None]:
                running.remove(worker)
                worker.stop()
                answers[worker.name] = worker.answer()
                count = f" ({len(answers)} of {len(calls)})" if len(calls) > 1 else ""
                progress(f"{worker.name}: done in {time.monotonic() - worker.start:.0f} s{count}")
    finally:
        with uninterrupted():
            for worker in running:
                worker.stop()
    return answers


def _work(folder: Path) -> None:
    """The worker's side. Its input closes when the command dies, even by a signal that cannot be caught."""
    gc.set_threshold(COLLECT_AFTER)
    command = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(command, 1)
        kill_tree(os.getpid())

    threading.Thread(target=watch, daemon=True).start()
    task, arguments = json.loads((folder / "call").read_text())
    module, function = task.split(":")
    try:
        outcome = ["done", getattr(import_module(module), function)(**arguments)]
    except (InputError, Failure) as error:
        outcome = [type(error).__name__, str(error)]
    except Exception as error:
        outcome = ["Failure", f"{type(error).__name__}: {error}"]
    (folder / "answer").write_text(json.dumps(outcome))


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
