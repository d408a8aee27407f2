"""The one loop, and the ways to drive it."""
