"""Jobs are carried out, on local workers or on a Dask cluster."""
