"""The C++ core, in the build that suits this processor. ``ZONOSTL_CORE`` overrides the choice."""

import os
from importlib import import_module
from importlib.util import find_spec


def _choose_variant() -> str:
    built = [name for name in ("generic", "avx2") if find_spec(f"{__name__}._{name}")]
    if not built:
        raise ImportError("zonostl's C++ core is not built: install the package with pip")
    if len(built) == 2 and not import_module(f"{__name__}._generic").cpu_has_avx2():
        built.remove("avx2")
    wanted = os.environ.get("ZONOSTL_CORE") or built[-1]
    if wanted not in built:
        raise ImportError(f"ZONOSTL_CORE is {wanted!r}, but this machine runs: {', '.join(built)}")
    return wanted


variant = _choose_variant()
globals().update(
    (name, value)
    for name, value in vars(import_module(f"{__name__}._{variant}")).items()
    if not name.startswith("_")
)
