"""`python -m rrap_pymoo` is the same as `rrap`."""

from rrap_pymoo.cli import main

if __name__ == "__main__":
    main(prog_name="rrap")
