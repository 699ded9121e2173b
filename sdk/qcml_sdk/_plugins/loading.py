"""Runs a plugin's file as a module, once."""

import hashlib
import sys
import threading
from pathlib import Path
from types import ModuleType

FILE_MODULE = "_qcml_plugin_"
_LOADING = threading.RLock()


def load_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = FILE_MODULE + hashlib.sha256(str(path.absolute()).encode() + source).hexdigest()[:12]
    with _LOADING:  # a Dask worker's other threads must not see the module half run
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path.absolute())
            try:
                exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
