"""Our features and default matchers as scikit-learn estimators.

Each takes X as `Dataset.arrays()` gives it: µV shaped (examples, channels, samples). A 2-D X is one channel.
"""

from biometric.estimators._classifiers import EegSpectralClassifier, LikelihoodClassifier
from biometric.estimators._transformers import EegFeatures, FfrFeatures

__all__ = ["EegFeatures", "EegSpectralClassifier", "FfrFeatures", "LikelihoodClassifier"]
