"""A data set as a benchmark holds it: read, conformed, cached and checked for copies."""
