"""One module for each file format. `readers/files.py` says which one reads a file."""
