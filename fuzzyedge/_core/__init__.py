"""What every detector shares: array rules, backends, bands of rows and Dask."""
