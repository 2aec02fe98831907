"""Quantification of margins and uncertainty. The public names are listed in ``__init__.pyi``."""

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("qmu-r")
    if "." in name and name.replace(".", "_") in __all__:
        raise AttributeError(f"qmu_r spells R's {name} as {name.replace('.', '_')}")
    # Kept, so that qmu_r.rnorm in a loop is looked up only once.
    globals()[name] = found = _load(name)
    return found
