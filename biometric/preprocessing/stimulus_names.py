"""The name of a session's one response, in a protocol of one stimulus."""

from collections.abc import Sequence

from biometric.stimuli.vowels import FORMANTS
from biometric.support.errors import BiometricError
from biometric.values.session import Session


def with_sole_stimulus(session: Session, stimuli: Sequence[str], chosen: bool = False) -> Session:
    """Gives the response the protocol's name, so that its file may have any name but that of another vowel.

    `chosen` says that the user named the stimulus. A first file's stem, unless it is a vowel, may name no sound at all.
    """
    if not len(stimuli) == len(session.stimuli) == 1:
        return session
    own, found = stimuli[0].casefold(), session.stimuli[0].casefold()
    if found != own and found in FORMANTS and (chosen or own in FORMANTS) and not session.unnamed:
        raise BiometricError(
            f"{session.source} is named for the stimulus {session.stimuli[0]}; the protocol has only {stimuli[0]}.",
            f"give the response to {stimuli[0]}. If this is that response, rename its file.",
        )
    return session.renamed(stimuli)
