"""`python app.py [--port N] [--data FOLDER ...]` is the same as `robustsp serve`."""

import sys

from robustsp.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["serve", *sys.argv[1:]]))
