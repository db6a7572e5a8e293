"""The buttons that fetch measured data: a card of them, or one beside a page's "simulated" label."""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, ctx, html
from dash.development.base_component import Component

from robustsp.dashboard.components import aria, button, card
from robustsp.dashboard.jobs import Job, Workspace, task
from robustsp.dashboard.pages.long_job import Show, job_controls, long_job, sent
from robustsp.dashboard.services import Services
from robustsp.errors import OptionError
from robustsp.ingest.sources import paper
from robustsp.ingest.sources.published import PUBLISHED


def download_offer(services: Services, *, to_card: bool = False) -> Component | None:
    """Offer the paper's data: a link if it is here, else a way to download it if this server may."""
    if paper.NAME in services.datasets.names():
        return html.A("Use measured data", href=f"?data={paper.NAME}", className="button small")
    if not services.settings.downloads:
        return None
    if to_card:
        return html.A("Download measured data", href="#published", className="button small")
    about = "Fetch the paper's 46 days of measured Chicago speeds from its authors' repository on GitHub"
    return _controls(button("Download measured data", {"download": paper.NAME}, "small", title=about))  # type: ignore[arg-type]


def download_card(services: Services) -> Component | None:
    """List the published datasets, if this server may download them."""
    if not services.settings.downloads:
        return None
    rows = []
    for name, published in PUBLISHED.items():
        action = button("Download", {"download": name}, "small", **aria(label=f"Download {name}"))  # type: ignore[arg-type]
        if name in services.datasets.names():
            action = html.A(
                "Open", href=f"?data={name}", className="button small", **aria(label=f"Open {name}")
            )
        about = html.Div([html.H3(published.title), html.P(published.about, className="hint")])
        rows.append(html.Div([about, action], className="data-published"))
    return card("Measured traffic", _controls(html.Div(rows, className="stack")), id="published")


def _controls(start: Component) -> Component:
    return html.Div(job_controls("download", "Downloaded", start), className="download")


@task
def fetch_published(workspace: Workspace, name: str) -> None:
    if name not in workspace.datasets.names():  # Another tab may have been quicker.
        folder = workspace.datasets.folder_for(name)
        PUBLISHED[name].download(folder, lambda status: workspace.progress([status.text, status.share]))


def register(app: Dash, services: Services) -> None:
    @long_job(app, services, "download", Input({"download": ALL}, "n_clicks"))
    def download(job: Job, show: Show, clicks: list[Any]) -> str:
        name = sent(ctx.triggered_id, any(clicks)).get("download")
        if not services.settings.downloads or name not in tuple(PUBLISHED):
            raise OptionError("Downloads are off on this server. Start it with ROBUSTSP_DOWNLOADS=on.")
        show.start({"download": name})
        job.run(fetch_published, name, on_progress=lambda status: show.say(*status), local=True)
        return str(name)

    done = Input("download-job", "data")
    app.clientside_callback(ClientsideFunction("dataPage", "downloaded"), done, prevent_initial_call=True)
