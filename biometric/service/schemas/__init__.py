"""What each answer holds, for the OpenAPI description. The examples are of simulated listeners.

The routes answer with the command line's JSON, not with these models. tests/service/test_description.py fails when
the two differ.
"""
