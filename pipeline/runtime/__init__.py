"""Where and how jobs run: processes, Dask, Prefect's server and deployments."""
