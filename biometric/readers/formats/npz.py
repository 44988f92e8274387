"""NumPy's archives of named arrays. Nothing is unpickled."""

import zipfile

from biometric.readers.contents import Contents, ReadOptions
from biometric.readers.formats import matrix
from biometric.readers.parsing.source import Source, parsing
from biometric.support import limits
from biometric.support.errors import BiometricError
from biometric.values.session import Array

_SUFFIX = ".npy"


def recognises(source: Source) -> bool:
    """A zip archive of nothing but .npy files."""
    if not source.head.startswith(b"PK\x03\x04"):
        return False
    limits.check("bytes", source.size, limits.MEMORY_BYTES, str(source))
    with parsing(source, "archive"), source.open() as file, zipfile.ZipFile(file) as archive:
        return all(name.endswith(_SUFFIX) for name in archive.namelist())


def read(source: Source, options: ReadOptions) -> Contents:
    notes = list[str]()
    with parsing(source, "NumPy archive"), source.open() as file, zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(_SUFFIX): member for member in archive.infolist()}
        _check(list(members.values()), str(source))
        if options.variable and options.variable in members:
            name = options.variable
        else:
            name = matrix.choose(_candidates(archive, members, str(source), notes), options.variable, str(source))
        array = _load(archive, members[name], str(source))
    return Contents("NumPy", [matrix.from_variable(name, array, options, str(source), notes)], tuple(notes))


def _check(members: list[zipfile.ZipInfo], source: str) -> None:
    limits.check("arrays", len(members), limits.RECORDS, source)
    limits.check("bytes once unpacked", sum(member.file_size for member in members), limits.MEMORY_BYTES, source)
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise BiometricError(f"{source} uses an unusual compression.", "save it again with numpy.savez.")


def _candidates(
    archive: zipfile.ZipFile, members: dict[str, zipfile.ZipInfo], source: str, notes: list[str]
) -> dict[str, matrix.Shape]:
    """The shapes of the arrays that could be the signal."""
    shapes = {}
    pickled = {}
    for name, member in members.items():
        with archive.open(member) as file:
            shape, kind = matrix.read_header(file)
        if kind.hasobject:
            pickled[name] = shape
        elif matrix.may_be_signal(shape, kind):
            may_be_time = len(shape) == 1 and len(members) > 1
            if not (may_be_time and matrix.is_time_axis(_load(archive, member, source))):
                shapes[name] = shape
    if pickled:
        cause = f"{source} holds pickled objects, which are never loaded: {matrix.listing(pickled)}."
        if not shapes:
            raise BiometricError(cause, "save a plain array of numbers again.")
        notes.append(cause)
    return shapes


def _load(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> Array:
    with archive.open(member) as file:
        return matrix.load(file, member.file_size, source)
