"""`python -m blimpctl`."""

from blimpctl.cli import main

if __name__ == "__main__":
    main()
