"""The map between the variables as the user states them and a scheme's flat vector."""
