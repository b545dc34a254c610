"""Starting Streamlit so that it says nothing to anyone but its visitors."""

import gc
import ipaddress
import os
import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from streamlit import net_util
from streamlit.web import bootstrap

from apps.classroom.room import ROOM
from apps.course.views import panels
from apps.explorer import work
from simlab.support.errors import InputError

FIRST_PORT = 8501
MOST_MEGABYTES = 20

_OPTIONS = {
    "browser.gatherUsageStats": False,
    "server.headless": True,  # which also means no prompt for an e-mail address
    "server.showEmailPrompt": False,
    "server.enableAgentApi": False,
    "server.enableStaticServing": False,
    "server.baseUrlPath": "",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": MOST_MEGABYTES,
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,  # a full collection would cost more than the click
    "theme.baseFontSize": 17,
    "theme.light.primaryColor": "#0072B2",
    "theme.light.textColor": "#1C1C1C",
    "theme.dark.primaryColor": "#3D9BD6",
}


def serve(
    host: str,
    port: int | None,
    *,
    browser: bool,
    folders: list[Path | None],
    say: Callable[[str], None],
    for_a_class: bool = False,
) -> None:
    """Serve until stopped. A server that others can reach is always one for a class."""
    port = _free_port(host, port)
    own = _is_loopback(host)
    options = _OPTIONS | {"server.address": host, "server.port": port}
    if own:  # so that no web page can reach the app under a name of its own
        options["server.allowedHosts"] = ["localhost", "127.0.0.1", host]
    # Streamlit would ask the internet for this computer's address, to judge a foreign origin.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    bootstrap.load_config_options(options)
    work.QUICK.open(panels.warm_up)
    work.SLOW.open()
    secret = ROOM.open() if for_a_class or not own else None
    everywhere = host in ("0.0.0.0", "::")
    here = "localhost" if everywhere else host

    def announce() -> None:
        while not _listens(here, port):
            time.sleep(0.1)
        url = f"http://{f'[{here}]' if ':' in here else here}:{port}"
        say(f"The explorer is at {url} (Ctrl-C stops it).")
        if not own:
            name = socket.gethostname() if everywhere else host
            say(f"Anyone on this network can open it, with no password, at {name}, port {port}.")
        if secret:
            say(f"The class view is at {url}/teacher?key={secret} (keep this link to yourself).")
        if browser:
            webbrowser.open(url)

    threading.Thread(target=announce, daemon=True).start()
    gc.freeze()
    arguments = [str(folder.resolve()) if folder else "" for folder in folders]
    bootstrap.run(str(Path(__file__).with_name("script.py")), False, arguments, options)
    os._exit(0)  # without waiting for work that nobody wants now; the workers end with us


def _free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in [wanted] if wanted else range(FIRST_PORT, FIRST_PORT + 50):
        try:
            with socket.create_server((host, port), family=family):
                return port
        except OSError as error:
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
    raise InputError(
        f"The explorer cannot listen on {host}, port {port}: {why}. Give another --port or --host."
    )


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _listens(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False
