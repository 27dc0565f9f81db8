"""`python -m cpc`, which is the `cpc` command."""

from cpc.cli.main import main

if __name__ == "__main__":
    main()
