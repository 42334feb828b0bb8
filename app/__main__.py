"""`python -m app` is `step-pricer`."""

from app.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
