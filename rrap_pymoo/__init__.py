"""Reliability-redundancy allocation for pymoo, with proved optima.

The names here, and those in `rrap_pymoo.operators`, are the public interface. Each is imported
when it is first used; `__init__.pyi` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
