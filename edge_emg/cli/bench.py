"""`edge-emg bench`"""

import math
from functools import partial
from typing import Any

import click

from edge_emg.cli import options, ssh_options
from edge_emg.cli.console import result, result_json, result_table, say, warn
from edge_emg.link import open_link
from edge_emg.live.bench import bench
from edge_emg.live.fit import fit, highest_position
from edge_emg.model import Model, load_model

_STAGES = {
    "decode": "decode a frame",
    "filter": "filter a step",
    "segment": "look for a segment",
    "features": "features",
    "classify": "classify or regress",
    "pipeline": "filter to decision, in one call",
    "encode": "make the JSON line",
}
_DELAYS = {
    "filter": "group delay in the pass band, up to 150 Hz",
    "window": "half of it",
    "step": "half of it",
    "segment": "from its start until its end is known",
    "vote": "until a majority agrees",
    "smoothing": "until a value is halfway there",
    "guard": "until there is evidence enough for a command",
    "frame": "half the time to fill one",
    "baud": "a frame at {baud} baud; less over native USB",
    "computing": "the median above",
    "total": "",
}


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.argument("host", required=False, metavar="[USER@HOST]")
@click.option("--seconds", type=options.Number(0.5, 3600), default=10, metavar="S", help="How long. Default: 10.")
@click.option("--budget-ms", type=options.POSITIVE, metavar="MS", help="Exit 1 if the latency's p99 is over this.")
@click.option("--port", metavar="PORT", help="Measure on a real port, of any kind, instead of a pseudo-terminal.")
@click.option("--file", "path", metavar="FILE", help="Play a recording instead of simulated EMG.")
@options.part
@click.option("--vote", type=click.IntRange(1, 1000), metavar="N", help="As for run.")
@options.caution
@options.runtime
@options.of_a_source
@options.as_json
@ssh_options.connection
def command(model_path: str, host: str | None, **given: Any) -> None:
    """Measure a model's latency, CPU and memory, and the delay that a wearer feels.

    With USER@HOST it measures on a board that `edge-emg deploy` has set up.
    """
    if given["path"] and (host or given["port"]):
        raise click.UsageError("--file does not go with --port or a host.")
    model = load_model(model_path, given["runtime"] or "auto")
    model.description(given["vote"], caution=given["caution"])  # to refuse a setting before measuring
    say(f"measuring for {given['seconds']:g} s")
    report = _there(model, host, given) if host else _here(model, given)
    if report["board"]["throttling"]:
        warn([f"the board reports: {', '.join(report['board']['throttling'])}. Check its power supply and cooling."])
    (result_json if given["as_json"] else _show)(report)
    if report["within_budget"] is False:
        say(f"over budget: the p99 is {report['latency_ms']['p99']:.3f} ms, and the budget {report['budget_ms']:g} ms")
        raise click.exceptions.Exit(1)


def _here(model: Model, given: dict[str, Any]) -> dict[str, Any]:
    channels, samples, link = given["channels"], None, None
    if given["path"]:
        from edge_emg.cli.model_input import model_signal
        from edge_emg.readers import read

        recording = read(given["path"], given["rate_hz"], part=given["part"])
        signal, chosen = model_signal(model, recording, channels)
        rough = "estimated" if recording.rate_source.startswith("estimated") else "stated"
        fitted = fit(model, signal, chosen=chosen, rate_source=rough)
        warn([*signal.warnings, *fitted.warnings])
        samples = fitted(signal.samples)
    if given["port"]:
        settings = {key: given[key] for key in ("protocol", "baud", "rate_hz")}
        link = partial(open_link, given["port"], channels=highest_position(channels) or len(model.channels), **settings)
    settings = {key: given[key] for key in ("seconds", "channels", "baud", "vote", "caution", "budget_ms")}
    return bench(model, samples=samples, link=link, **settings)


def _there(model: Model, host: str, given: dict[str, Any]) -> dict[str, Any]:
    passed = ("seconds", "budget_ms", "port", "vote", "caution", "runtime", "rate_hz", "channels", "protocol", "baud")
    chosen = {name: given[name] for name in passed if given[name] is not None}
    arguments = [f"{option.opts[0]}={chosen[option.name]}" for option in command.params if option.name in chosen]
    return ssh_options.remote_board(host, given).bench(model, arguments)


def _show(report: dict[str, Any]) -> None:
    board, throttling = report["board"], report["board"]["throttling"]
    result(f"{board['model']}, {board['cores']} cores, Python {board['python']}; vector path {report['vector_path']}")
    result(
        f"governor {board['governor'] or 'unknown'}; temperature {_figure(board['temperature_c'], '{:.0f} C')}; "
        f"throttling {'unknown' if throttling is None else ', '.join(throttling) or 'none'}"
    )
    runtime = report.get("runtime", "onnxruntime")  # a board with older software has no other
    result(f"the graph ran in {'the core' if runtime == 'core' else runtime}")
    result(f"{report['decisions']} decisions in {report['seconds']:g} s on {report['source']} ({report['signal']} EMG)")
    result()
    rows = [(_STAGES[stage], times) for stage, times in report["stages_ms"].items()]
    rows.append(("last byte in to decision out", report["latency_ms"]))
    result_table(["ms", *report["latency_ms"]], ([name, *(f"{t:.3f}" for t in times.values())] for name, times in rows))
    result("The stages are timed apart, with warm caches. The last row is at real-time pace.")
    result()
    most = max(bar["count"] for bar in report["histogram"])
    for bar in report["histogram"]:
        length = math.ceil(40 * bar["count"] / most)
        result(f"up to {bar['up_to_ms']:>5g} ms {bar['count']:>6} {'#' * length}".rstrip())
    result()
    result(f"missed deadlines  {report['missed_deadlines']} (later than {report['deadline_ms']:g} ms, or never)")
    result(f"CPU               {_figure(report['cpu_percent'], '{:.1f}% of one core')}")
    result(f"memory            {_figure(report['memory_mb'], '{:.0f} MB resident at most')}")
    result(f"start-up          {_figure(report['startup_s'], '{:.2f} s until the port is open')}")
    result()
    delays = report["delay_ms"].items()
    result_table(["a wearer feels", "    ms", ""], ([p, f"{ms:6.1f}", _DELAYS[p].format(**report)] for p, ms in delays))


def _figure(value: float | None, form: str) -> str:
    return "unknown" if value is None else form.format(value)
