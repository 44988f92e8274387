"""Enrol, verify, identify: the one place where signals meet the store."""

from biometric.gallery.gallery import Gallery

__all__ = ["Gallery"]
