"""`python -m forcs_fast`."""

from forcs_fast.cli import main

if __name__ == "__main__":
    main()
