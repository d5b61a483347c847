"""``python -m zonostl``."""

from zonostl._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
