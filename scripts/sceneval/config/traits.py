"""What the workflow and the verdict must know of a generator before it has made a tree."""

from typing import Literal

Trait = Literal[
    "takes_moments",  # It can work from moments alone.
    "matches_moments",  # It needs the truth to have four finite moments.
    "deterministic",  # It gives the same tree every time, so its replications are neighbouring sizes.
    "equivariant",  # Shifting and scaling a variable does the same to its scenarios, and nothing else.
    "converges",  # Its trees tend to the truth as they grow.
    "looks_at_model",  # Its trees depend on the model.
    "stored",  # Its trees exist already, so it cannot be rolled.
]
