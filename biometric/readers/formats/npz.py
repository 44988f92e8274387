"""Not yet written."""


def recognises(source):
    return False
