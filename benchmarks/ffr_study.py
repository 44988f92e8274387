"""The FFR study's tables for docs/results.md: each vowel alone, and its three largest networks over several seeds."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import show
from biometric.evaluation.data.corpus import Corpus
from biometric.evaluation.data.loading import load_corpus
from biometric.matching.interface import BaseMatcher
from biometric.matching.networks import Network
from biometric.matching.training_set import TrainingSet
from biometric.readers.contents import ReadOptions
from biometric.values.protocol import ProtocolSpec

VOWELS = ("a", "aw", "uh", "oo")
MATCHERS = ("likelihood", "pcc-time", "pcc-spectrum", "pcc-uncentred", "pcc-harmonics", "euclidean", "manhattan")
NETWORKS = ("cnn-1", "cnn-2", "cnn-3")
SEEDS = (0, 1, 2)


def vowels(dataset: Path) -> None:
    """Sessions ranked first, and the EER against strangers."""
    command = [sys.executable, "-m", "biometric", "benchmark", str(dataset), "--json", "--matcher", ",".join(MATCHERS)]
    columns = []
    for vowel in VOWELS:
        done = subprocess.run([*command, "--stimulus", vowel], check=True, stdout=subprocess.PIPE)
        results = json.loads(done.stdout)["results"]
        columns.append([f"{own['correct']} ({own['rank_1']:.0%}), EER {own['eer']:.1%}" for own in results])
    show("Matcher", *VOWELS)
    for row in zip(MATCHERS, *columns):
        show(*row)


def ranked_first(corpus: Corpus, network: BaseMatcher[Any]) -> tuple[int, int]:
    """How many sessions, and how many single sub-averages, rank their own person first."""
    sessions = sub_averages = 0
    for round_ in corpus.rounds():
        enrolled = {name: [network.extract(one.conformed) for one in own] for name, own in round_.enrolled.items()}
        people = TrainingSet.of(network, enrolled)
        scorer = people.fit(t_norm=False)
        for probe in round_.genuine:
            whole = network.extract(probe.conformed)
            scores = scorer.scores([whole, *np.split(whole, len(whole))], people.templates).final
            correct = scores.argmax(1) == people.names.index(probe.subject)
            sessions += int(correct[0])
            sub_averages += int(correct[1:].sum())
    return sessions, sub_averages


def seeds(dataset: Path) -> None:
    corpus = load_corpus(dataset, ReadOptions(), ProtocolSpec())
    show("Network", "Seed", "Sessions", "Sub-averages")
    for seed in SEEDS:
        for name in NETWORKS:
            show(name, seed, *ranked_first(corpus, Network(corpus.modality.protocol, name, seed)))


if __name__ == "__main__":
    tables = {"vowels": vowels, "seeds": seeds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="the Ottawa set's folder")
    parser.add_argument("table", nargs="?", choices=tables, help="print only this one")
    arguments = parser.parse_args()
    for table in [arguments.table] if arguments.table else tables:
        tables[table](arguments.dataset)
