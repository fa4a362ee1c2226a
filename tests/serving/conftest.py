import pytest

from tests.support.server import Server


@pytest.fixture
def serve(tmp_path):
    """Start a server whose searches are short, and go by their effort."""
    servers = []

    def start(*flags, folder=tmp_path / "week"):
        servers.append(Server(folder, *(flags or ("--iterations", 600))))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def tab(browser):
    """Open a tab on a server. No script may fail, and nothing may be fetched from elsewhere."""
    # Firefox cannot be told to emulate these.
    as_they_are = dict.fromkeys(("color_scheme", "reduced_motion", "forced_colors", "contrast"), "null")
    context, troubles = browser.new_context(viewport={"width": 1280, "height": 900}, **as_they_are), []
    context.set_default_timeout(240_000)

    def open_tab(address):
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("request", lambda own: own.url.startswith(("http://127.0.0.1:", "blob:")) or troubles.append(own.url))
        page.goto(address)
        return page

    yield open_tab
    context.close()
    assert troubles == []
