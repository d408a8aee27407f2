"""`python -m zosmooth` is the `zosmooth` command."""

from zosmooth.cli import main

if __name__ == "__main__":
    main()
