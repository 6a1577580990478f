"""Reading graphs. `files` opens a file, and `recognition` hands it to a reader in `formats` or `tables`."""
