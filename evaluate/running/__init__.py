"""Playing runs in workers, on this machine or on a Dask cluster."""
