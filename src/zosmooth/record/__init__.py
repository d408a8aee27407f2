"""What has been paid for: the calls of this run, and those from before it."""
