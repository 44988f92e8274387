"""What import-linter cannot see, since it goes through an attribute and not an import."""

import ast
from pathlib import Path

import biometric

ROOT = Path(biometric.__file__).parent


def packages_that_use(attribute):
    return {
        path.relative_to(ROOT).parent.as_posix()
        for path in ROOT.rglob("*.py")
        if any(getattr(node, "attr", None) == attribute for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    }


def test_only_storage_calls_the_store():
    assert packages_that_use("store") == {"gallery/storage"}


def test_decisions_and_evaluation_never_ask_which_modality_they_have():
    asking = packages_that_use("recordings") | packages_that_use("responses")
    assert not asking & {"gallery", "gallery/decisions", "evaluation", "evaluation/trials", "matching", "commands"}
