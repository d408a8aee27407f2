"""The `zosmooth` command."""

from zosmooth.cli.app import main

__all__ = ["main"]
