"""Where and how a round is evaluated."""
