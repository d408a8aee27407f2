"""Problems that are stated in a file: our own TOML, or NOMAD's parameters."""
