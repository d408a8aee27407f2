"""Starting descents again from other points: to explore, and to search discrete variables."""
