"""`python -m mortbridge`."""

from mortbridge.cli import main

if __name__ == "__main__":
    main()
