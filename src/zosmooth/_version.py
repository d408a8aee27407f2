"""The release. An editable install's metadata would lag behind it."""

__version__ = "0.3.0"
