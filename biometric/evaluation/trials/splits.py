"""The ways in which a round's people are divided into those who are enrolled and strangers."""

from collections.abc import Sequence
from dataclasses import dataclass

from biometric.evaluation.data.corpus import LabelledSession, Round
from biometric.matching.training_set import folds


@dataclass(frozen=True)
class Fold:
    """One gallery: a round without the people of `absent`."""

    round_: Round
    absent: Sequence[str]
    owners: Sequence[str]
    """The people who are absent from the next fold. Over all folds, everyone is an owner once."""

    @property
    def present(self) -> list[str]:
        return [name for name in self.round_.enrolled if name not in self.absent]

    @property
    def genuine(self) -> list[LabelledSession]:
        return [probe for probe in self.round_.genuine if probe.subject not in self.absent]

    @property
    def strangers(self) -> list[LabelledSession]:
        return [probe for probe in self.round_.strangers if probe.subject in self.absent]


def five_fold(round_: Round, slow: bool = False) -> list[Fold]:
    """Each gallery lacks a fifth of the people, or a third for a matcher that is slow to train."""
    return _folds(round_, folds(list(round_.enrolled), 5, slow))


def leave_one_out(round_: Round, slow: bool = False) -> list[Fold]:
    """Each gallery lacks one person. With over 20 people it lacks a tenth, and for a slow matcher a third."""
    return _folds(round_, folds(list(round_.enrolled), slow=slow))


def _folds(round_: Round, groups: list[Sequence[str]]) -> list[Fold]:
    return [Fold(round_, absent, owners) for absent, owners in zip(groups, groups[1:] + groups[:1])]
