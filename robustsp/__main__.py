"""`python -m robustsp` is the `robustsp` command."""

from robustsp.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
