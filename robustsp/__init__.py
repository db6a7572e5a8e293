"""Robust routes from observed traffic.

The names in `__all__` are the public interface. Submodules are private, and may change in any release.
"""

import lazy_loader

# The stub lists the names. Each loads on first use, so that a command pays only for the libraries it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
