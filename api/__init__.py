"""Individual predators that learn, beside the ODEs of mimicry theory.

``__init__.pyi`` lists the public names, for editors and type checkers too. Each loads on first
use, so that importing the package, and ``mimicry --help``, stay quick.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
