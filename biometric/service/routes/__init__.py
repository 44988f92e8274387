"""The routes under /v1: read the request, call the gallery, answer with the command line's JSON."""
