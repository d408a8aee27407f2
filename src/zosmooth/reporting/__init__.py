"""What a result or a checkpoint says about its run, from the calls already made."""
