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
    context, troubles = browser.new_context(viewport={"width": 1280, "height": 900}), []
    context.set_default_timeout(240_000)

    def open_tab(address):
        page = context.new_page()
        for event in ("pageerror", "dialog"):
            page.on(event, lambda own: troubles.append(own))
        page.on("request", lambda own: own.url.startswith(("http://127.0.0.1:", "blob:")) or troubles.append(own.url))
        page.goto(address)
        return page

    yield open_tab
    context.close()
    assert troubles == []
