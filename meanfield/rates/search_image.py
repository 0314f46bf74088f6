"""Search images (after Seno & Kohno 2012): how the last attack changes what a predator meets.

Image 0 is none, and image j + 1 is of member j of the mimicry complex. Predators of a kind that
forms no images have image 0 alone.
"""

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.ladder import places
from mimicry_abm.meanfield.system import Floats


def resemblance(parameters: Community) -> Floats:
    """g[prey, prey]: how far experience of one carries over to another. Within a species, 1."""
    k = np.zeros(len(parameters.prey))  # the likeness to the model, which alternative prey lack
    k[: len(parameters.members)] = [*(parameters.prey[name].k for name in parameters.mimics), 1]
    likeness = np.outer(k, k)
    for classes in places(parameters).values():
        likeness[classes, classes] = 1
    return likeness


def attention(parameters: Community) -> Floats:
    """w[image, prey] = 1 + g (a - 1), the factor on encounters."""
    predator = parameters.predator
    members = parameters.members if predator.forms_images else ()
    values = np.array([parameters.prey[name].value for name in members])
    strength = np.where(values > 0, predator.boost, 0.0)
    factors = np.ones((1 + len(members), len(parameters.prey)))
    factors[1:] += resemblance(parameters)[: len(members)] * (strength[:, None] - 1)
    return factors


def forgetting(parameters: Community) -> Floats:
    """The rate at which each image is lost."""
    predator = parameters.predator
    rates = [
        predator.forget_attraction if parameters.prey[name].value > 0 else predator.forget_aversion
        for name in parameters.members
        if predator.forms_images
    ]
    return np.array([0.0, *rates])
