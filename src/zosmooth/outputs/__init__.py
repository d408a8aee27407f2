"""What a call returns, as a row of numbers, and what that row means."""
