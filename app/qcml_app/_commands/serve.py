"""`qcml serve`"""

import threading
from pathlib import Path
from typing import Annotated

import typer

from qcml_app._console import remark, say


def serve(
    url: Annotated[
        str | None, typer.Argument(metavar="[DB_URL]", help="A database URL, or the path of an SQLite file.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Holds the submissions to check, and the spectra that USIs are looked up in.",
        ),
    ] = None,
    index: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="From `qcml index add`; similar spectra are sought in it."),
    ] = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8765,
    token: Annotated[
        str | None, typer.Option(envvar="QCML_TOKEN", help="The access token that visitors need.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name of this server. Repeatable.")
    ] = None,
    max_upload: Annotated[
        float, typer.Option(metavar="MB", min=0.001, help="The largest file to accept.")
    ] = 2000,
    opens: Annotated[bool, typer.Option("--open", help="Open the page in the web browser.")] = False,
) -> None:
    """Start a local web page to check files and submissions, watch instruments and view spectra."""
    from qcml_app import _web

    def announce(address: str) -> None:
        say(f"serving on {address}{'?token=YOUR-TOKEN' if token else ''} (Ctrl-C stops)")
        if opens:
            # A browser in the terminal would keep the server from starting.
            threading.Thread(target=_open_browser, args=(address, token), daemon=True).start()

    _web.serve(
        url,
        data=data,
        index=index,
        host=host,
        port=port,
        token=token,
        allowed_hosts=allow_host or (),
        max_upload_mb=max_upload,
        on_ready=announce,
    )


def _open_browser(address: str, token: str | None) -> None:
    import webbrowser

    # These stand for all of the computer's addresses, and cannot be visited.
    local = address.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
    if not webbrowser.open(local + (f"?token={token}" if token else "")):
        remark("qcml: found no web browser to open; visit the address yourself")
