"""Each paper's figures and claims, computed again."""

from mimicry_abm.experiments.reproduction.driver import reproduce

__all__ = ["reproduce"]
