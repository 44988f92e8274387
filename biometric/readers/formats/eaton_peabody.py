"""Not yet written."""


def recognises(sheet):
    return False
