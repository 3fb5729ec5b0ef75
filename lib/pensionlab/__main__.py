"""``python -m pensionlab`` is the ``pensionlab`` command."""

from pensionlab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
