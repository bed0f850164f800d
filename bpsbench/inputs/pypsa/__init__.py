"""A PyPSA network as a folder, with a CSV file for each component. PyPSA-Eur's data is one."""
