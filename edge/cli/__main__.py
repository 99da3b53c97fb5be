"""`python -m edge.cli` is `fecg`."""

from edge.cli.app import main

if __name__ == "__main__":
    main()
