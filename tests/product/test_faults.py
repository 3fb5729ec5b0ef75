"""Whatever stops a build, no process is left, no file is half written and the last good site stays."""

import signal
import time

import psutil
import pytest

pytestmark = pytest.mark.slow
PRINT = "print(repr(name)"
HANG = "import os, time; open('k', 'w').write(str(os.getpid())); os.rename('k', 'kernel'); time.sleep(600); "


@pytest.fixture
def site(toy):
    """The files of a last good site."""
    (toy.root / "_build/html").mkdir(parents=True)
    (toy.root / "_build/html/index.html").write_text("the last good site")
    (toy.root / "_build/html/.pensionlab-files.json").write_text('["index.html"]')
    return toy.files("_build")


def wait_for(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.1)
    raise TimeoutError


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_failing_cell_is_named(toy, site):
    toy.edit("notebooks/second.ipynb", PRINT, f"1 / 0; {PRINT}")
    before = toy.files()
    for command in ("build", "refresh"):
        error = toy.run(command, status=1).stderr
        assert "second: cell 4 (1 / 0;" in error
        assert "ZeroDivisionError: division by zero" in error
    assert toy.files() == before


@pytest.mark.parametrize(
    ("victim", "stop", "status", "message"),
    [
        ("command", signal.SIGINT, 130, "interrupted"),
        ("command", signal.SIGTERM, 130, "interrupted"),
        ("command", signal.SIGKILL, -signal.SIGKILL, ""),
        ("worker", signal.SIGKILL, 1, "first: its process ended"),
        ("kernel", signal.SIGKILL, 1, "first: the kernel died at cell 4"),
    ],
)
def test_a_stopped_build_leaves_nothing_behind(toy, site, victim, stop, status, message):
    toy.edit("notebooks/first.ipynb", PRINT, HANG + PRINT)
    # A test run in the background may have been told to ignore Ctrl-C, which the command would inherit.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = toy.start("build")
    signal.signal(signal.SIGINT, earlier)
    try:
        wait_for(lambda: (toy.root / "kernel").exists() or command.poll() is not None)
        kernel = psutil.Process(int((toy.root / "kernel").read_text()))
        family = psutil.Process(command.pid).children(recursive=True)
        assert kernel in family
        {"command": command, "worker": kernel.parent(), "kernel": kernel}[victim].send_signal(stop)
        _, error = command.communicate(timeout=120)
    finally:
        command.kill()
    assert command.returncode == status
    assert message in error
    assert "Traceback" not in error
    wait_for(lambda: all(map(gone, family)))
    assert toy.files("_build") == site
    if status > 0:  # A command that is killed outright cannot remove its scratch folder.
        assert not list(toy.temporary.iterdir())
