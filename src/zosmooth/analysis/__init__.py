"""What is measured at the answer once the search has ended: errors, effects and multipliers."""
