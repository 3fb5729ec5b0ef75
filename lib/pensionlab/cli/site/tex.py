"""Finding TeX, and running it."""

import re
import shutil
import subprocess
from pathlib import Path

from pensionlab.errors import Failure

PDF = "pensionlab.pdf"
_NEEDED = ("fontspec.sty", "adjustbox.sty", "fncychap.sty", "tabulary.sty", "pzdr.tfm", "FreeSerif.otf")
_MOST_PASSES = 5


def require() -> None:
    """Say what to install, if TeX or a part of it is missing."""
    missing = [program for program in ("xelatex", "xdvipdfmx", "kpsewhich") if not shutil.which(program)] or [
        name for name in _NEEDED if subprocess.run(["kpsewhich", name], capture_output=True).returncode
    ]
    if missing:
        raise Failure(
            f"--pdf needs TeX, and {missing[0]} is missing. On Debian or Ubuntu: sudo apt-get install "
            "texlive-xetex texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf. "
            "Elsewhere, install the full TeX Live or MacTeX. The site alone needs no TeX."
        )


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        said = done.stdout + done.stderr
        error = re.search(r"^!(.*\n){1,8}", said, re.MULTILINE)
        raise Failure(f"{command[0]} failed.\n{error[0] if error else said[-500:]}".strip())
    return done.stdout


def typeset(folder: Path) -> None:
    """Run TeX until the page numbers settle, and make the PDF. A missing character is an error."""
    book = folder / PDF
    earlier = None
    for _ in range(_MOST_PASSES):
        _run(folder, "xelatex", "-no-pdf", "-halt-on-error", "-interaction=nonstopmode", book.stem)
        references = [book.with_suffix(suffix).read_bytes() for suffix in (".aux", ".toc")]
        if references == earlier:
            break
        earlier = references
    log = book.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
    if lost := sorted(set(re.findall(r"Missing character: There is no (\S+)", log))):
        raise Failure(f"the fonts have no {' '.join(lost)}.")
    _run(folder, "xdvipdfmx", "-q", book.stem)
