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
    """Get the spectrum that a USI names, from a folder or from PROXI servers.

    Args:
        usi: A USI with an index.
        data: The folder that holds the run. Give a `DataFolder` to look up many USIs.
        online: Whether to ask servers instead.
        servers: The addresses to ask, in order, in place of the public servers.
        timeout: The seconds that each reply may take.

    Returns:
        The spectrum.

    Raises:
        UsiError: If the USI is malformed.
        ResolveError: If no single spectrum is found.
        qcml.UsageError: Unless exactly one of `data` and `online` is given, or if `servers` is given with `data`.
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
