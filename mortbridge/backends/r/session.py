"""The one embedded R, and the calls into it.

Values cross through rpy2's low-level interface, whose conversions do not depend on the thread. R runs
one call at a time, so a lock lets any thread use it.
"""

import os
import sys
import threading
import warnings
from functools import cache
from typing import Any

import numpy as np

from mortbridge.backends.r.diagnosis import PACKAGES, broken_packages, diagnose, missing_packages
from mortbridge.backends.scripts import r_scripts_folder
from mortbridge.errors import BackendError
from mortbridge.families import RFamily

_lock = threading.RLock()
_NA_INTEGER = np.iinfo(np.int32).min


def start() -> None:
    """Start R if it is not running, or raise one error with the cause and the remedy."""
    with _lock:
        _load_packages()


def versions() -> dict[str, str]:
    """The versions of R and of the packages that estimate."""
    with _lock:
        return dict(_versions())


def call(routine: str, **arguments: Any) -> Any:
    """Run a function from `r_scripts`.

    Arrays keep their shape, NaN becomes NA and `None` becomes NULL. A named list comes back as a dict,
    numbers as float arrays with NaN for NA, and logicals without NA as boolean arrays.
    """
    with _lock:
        routines = _routines()
        from rpy2 import rinterface

        values = _to_r(arguments)
        outcome = _from_r(
            routines["call_quietly"](routines[routine], values, rinterface.StrSexpVector([routine]))
        )
    if "error" in outcome:
        raise BackendError(outcome["error"][0])
    return outcome["value"]


@cache
def _routines() -> Any:
    # reticulate's own module. rpy2 would call back into the R that called Python, and crash it.
    if "rpycall" in sys.modules:
        raise BackendError(
            'backend="r" cannot run in a Python that R started through reticulate. Use backend="python" '
            "here, or run `mortbridge validate` in a terminal."
        )
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable|R is not initialized by the main thread")
            from rpy2 import rinterface

            rinterface.initr()
    except Exception as error:
        raise BackendError(str(diagnose(error))) from error
    finally:
        # R's search path would make the Python processes started from here load the system's libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if library_path is None else {"LD_LIBRARY_PATH": library_path})
    base = rinterface.baseenv
    missing = tuple(name for name in PACKAGES if not base["system.file"](package=name)[0])
    if missing:
        raise BackendError(str(missing_packages(missing)))
    # The parent is past the global environment, so that a user's own R objects cannot mask anything.
    routines = base["new.env"](parent=base["parent.env"](rinterface.globalenv))
    for script in sorted(r_scripts_folder().glob("*.R")):
        base["sys.source"](str(script), envir=routines)
    return routines


@cache
def _load_packages() -> None:
    # A routine would take a package that does not load for a model that does not fit, and try a simpler one.
    failures = call("load_packages", packages=list(PACKAGES))
    if failures:
        raise BackendError(str(broken_packages({name: error[0] for name, error in failures.items()})))


@cache
def _versions() -> dict[str, str]:
    found = call("package_versions", packages=list(PACKAGES))
    return {name: version[0] for name, version in found.items()}


def _to_r(value: Any) -> Any:
    from rpy2 import rinterface

    if value is None:
        return rinterface.NULL
    if isinstance(value, RFamily):
        make = rinterface.baseenv["getExportedValue"](value.package, value.name)
        return make(**{name: _to_r(argument) for name, argument in value.arguments.items()})
    if isinstance(value, dict):
        named = rinterface.ListSexpVector([_to_r(item) for item in value.values()])
        if value:
            named.do_slot_assign("names", rinterface.StrSexpVector(list(value)))
        return named
    array = np.asarray(value)
    flat = array.ravel(order="F")
    vector: Any
    if array.dtype.kind in "UO":
        vector = rinterface.StrSexpVector([str(item) for item in flat])
    elif array.dtype.kind == "b":
        vector = rinterface.BoolSexpVector(flat.tolist())
    elif flat.size:
        vector = rinterface.FloatSexpVector.from_memoryview(flat.astype(float).data)
    else:
        vector = rinterface.FloatSexpVector([])
    if array.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def _from_r(value: Any) -> Any:
    from rpy2 import rinterface

    if value is rinterface.NULL or value.typeof == rinterface.RTYPES.NILSXP:
        return None
    attributes = set(value.list_attrs())
    if value.typeof == rinterface.RTYPES.VECSXP:
        items = [_from_r(item) for item in value]
        return dict(zip(value.do_slot("names"), items, strict=True)) if "names" in attributes else items
    if value.typeof == rinterface.RTYPES.STRSXP:
        return list(value)
    shape = tuple(value.do_slot("dim")) if "dim" in attributes else (len(value),)
    array = np.array(value.memoryview()).reshape(shape, order="F") if len(value) else np.zeros(shape)
    if value.typeof == rinterface.RTYPES.REALSXP:
        # R's NA is a signalling NaN, on which numpy would warn at each operation.
        return np.where(np.isnan(array), np.nan, array)
    missing = array == _NA_INTEGER
    if value.typeof == rinterface.RTYPES.LGLSXP and not missing.any():
        return array.astype(bool)
    return np.where(missing, np.nan, array)
