"""From a USI to its peaks."""

import os
from collections.abc import Sequence

from qcml._core.errors import UsageError
from qcml.usi._folder import DataFolder
from qcml.usi._spectrum import ProxiSpectrum
from qcml.usi._usi import Usi, of_spectrum


def get(
    usi: Usi | str,
    *,
    data: DataFolder | str | os.PathLike[str] | None = None,
    online: bool = False,
    servers: Sequence[str] | None = None,
    timeout: float = 20.0,
) -> ProxiSpectrum:
    """The spectrum that a USI names, from the files under `data` or, with `online`, from PROXI servers.

    `servers` replaces the public ones. They are asked in order, and each reply may take `timeout` seconds.
    Raises `UsiError` for a malformed USI, and `ResolveError` if no single spectrum is found.
    """
    if online == (data is not None):
        raise UsageError("give either a data folder or online=True")
    if data is None:
        from qcml.usi._proxi import ask_servers

        return ask_servers(of_spectrum(usi), [servers] if isinstance(servers, str) else servers, timeout)
    if servers is not None:
        raise UsageError("servers are asked only with online=True")
    if isinstance(data, DataFolder):
        return data.get(usi)
    with DataFolder(data) as folder:
        return folder.get(usi)
