"""Recording and trying through the server's actions, with no browser."""

import asyncio
import base64
import csv
import json
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import aiohttp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.waiting import until

import edge_emg
from edge_emg.dsp import quality
from edge_emg.link.virtual import VirtualBoard, simulated_signal
from edge_emg.live.watched_run import watch_run
from edge_emg.web import signal_view, station
from edge_emg.web.signal_view import ScopeCursor, Traces

STORED = Path(__file__).parent.parent / "stored"
SHORT = {"repetitions": 1, "hold_s": 0.5, "rest_s": 0.5}


def table_of(served):
    (path,) = served.folder.glob("recordings/*/dataset.csv")
    return path.parent, list(csv.DictReader(path.read_text().splitlines()))


def finished(served):
    return served.wait("cue", lambda cue: cue["finished"])


def board_for(model, port):
    return VirtualBoard(simulated_signal("edge", model.rate_hz, len(model.channels)), port, repeats=float("inf"))


@pytest.fixture
def stored_model(tmp_path):
    (tmp_path / "emg/models").mkdir(parents=True)
    return edge_emg.load_model(shutil.copy(STORED / "v2-gesture.onnx", tmp_path / "emg/models/hand.onnx"))


def test_holds_make_a_data_set_and_a_redo_loses_nothing(served, quick_arm):
    served.connect()
    served.act("record_holds", labels=["relax", "=1+1/.."], **SHORT)
    assert finished(served)["redo"] == "=1+1/.."
    folder, first = table_of(served)
    kept = {row["path"]: (folder / row["path"]).read_bytes() for row in first}
    served.act("redo")
    finished(served)
    served.act("stop_cues")
    served.act("add_holds", recording=folder.name, **SHORT)
    finished(served)
    rows = table_of(served)[1]
    assert rows[0] == first[0] and rows[1]["path"] != first[1]["path"]
    assert {name: (folder / name).read_bytes() for name in kept} == kept
    assert folder.name.startswith("simulated") and {row["subject"] for row in rows} == {"simulated"}
    assert [row["repetition"] for row in rows] == ["1", "1", "2", "2"]
    entries = edge_emg.load_dataset(folder).entries
    assert [entry.label for entry in entries] == ["relax", "=1+1/.."] * 2
    rest, moving = (np.diff(edge_emg.read(e.path).signal().samples[-500:], axis=0).std() for e in entries[:2])
    assert moving > 5 * rest


def test_cues_wait_while_paused_and_while_no_page_shows_them(served, quick_arm):
    def three_seconds_pass():
        link = served.station.live.link
        goal = link.stats.samples + 3000
        until(lambda: link.stats.samples > goal)

    served.connect()
    served.station.asked_s.clear()
    served.act("record_holds", labels=["rest", "fist"], **SHORT)
    three_seconds_pass()
    served.act("pause", paused=True)
    served.wait("cue")
    three_seconds_pass()
    assert not list(served.folder.rglob("*.csv"))
    assert "under way" in served.act("use_simulated_arm", 400)
    served.act("pause", paused=False)
    assert finished(served)["summary"] == "2 holds saved"


def test_a_pause_leaves_a_gap_in_an_effort_and_the_arm_follows_the_rest(served, quick_arm):
    served.connect()
    served.act("record_efforts", names=["grip"], seconds=15)
    served.wait("cue", lambda cue: cue["share"] > 0)
    served.act("pause", paused=True)
    samples = served.station.live.link.stats.samples
    until(lambda: served.station.live.link.stats.samples > samples + 500)
    served.act("pause", paused=False)
    finished(served)
    (path,) = served.folder.glob("recordings/simulated*/recording.csv")
    *emg, cue = (channel.samples for channel in edge_emg.read(path).channels)
    level, cue = np.abs(np.diff(emg, prepend=0)).sum(axis=0).reshape(-1, 250).mean(axis=1), cue[125::250]
    known = np.isfinite(level)
    known[0] = False
    assert len(level) == 60 and 4 <= (~known).sum() < 15
    assert np.corrcoef(level[known], cue[known])[0, 1] > 0.9


@pytest.mark.slow
def test_a_hold_that_an_unplugged_board_cuts_is_asked_for_again(serve, tmp_path, stored_model):
    served = serve(port=str(tmp_path / "board"))
    with board_for(stored_model, tmp_path / "board"):
        served.connect("use_board", port=str(tmp_path / "board"))
        served.act("use_model", model="hand")
        served.act("record_holds", labels=["rest", "fist"], wearer="Simulated Ann", **SHORT | {"hold_s": 3})
        served.wait("cue", lambda cue: cue["acting"] and cue["left_s"] < 2.9)
    served.wait("source", lambda source: source["status"] == "lost")
    until(lambda: served.station.state()["decision"] is None)
    with board_for(stored_model, tmp_path / "board"):
        finished(served)
        served.wait("decision")
    folder, rows = table_of(served)
    assert [row["label"] for row in rows] == ["rest", "fist"] and len(list(folder.glob("Sim*.csv"))) > 2
    assert all(np.isfinite(edge_emg.read(folder / row["path"]).signal().samples).all() for row in rows)


@pytest.mark.slow
def test_a_page_that_never_reads_holds_up_neither_decisions_nor_other_pages(serve, tmp_path, stored_model):
    served = serve(port=str(tmp_path / "board"))

    async def times_seen():
        address = f"http://{served.address}/{served.token}/socket"
        async with aiohttp.ClientSession() as client, client.ws_connect(address) as stuck:
            for view in ["raw", "filtered"] * 2000:  # each is answered with all of the traces
                await stuck.send_json({"scope": view})
            stuck._conn.transport.pause_reading()
            while not any(asked_s < time.monotonic() - 1 for asked_s in served.station.asked_s.values()):
                await asyncio.sleep(0.1)  # until the buffers are full, and the server can send it no more
            async with client.ws_connect(address) as page:
                times = set()
                while len(times) < 10:
                    await page.send_json({})
                    times.add(((await page.receive_json()).get("decision") or {}).get("time_s"))
            stuck._conn.transport.abort()
        return times

    with board_for(stored_model, tmp_path / "board"):
        served.connect("use_board", port=str(tmp_path / "board"))
        served.act("use_model", model="hand")
        assert len(asyncio.run(times_seen())) == 10
        served.act("set_caution", caution=0.9)
        assert served.wait("model")["run_line"].endswith("hand.onnx --caution 0.9")
        assert sum(served.wait("decision")["shares"]) == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
def test_a_service_is_watched_and_left_running(served, tmp_path, stored_model, monkeypatch):
    """Its socket stands in for the tunnel to it, which tests/deploy has."""
    socket, asked = tmp_path / "watch", []
    monkeypatch.setattr(station, "watch_service", lambda *host, **given: asked.append(given) or watch_run(socket))
    served.act("watch_pi", host="pi@board")
    assert "cannot watch" in served.wait("source", lambda source: source["status"] == "failed")["problem"]
    assert asked == [{"options": ["BatchMode=yes"]}]
    run = ["run", stored_model.path, "--port", tmp_path / "board", "--watch", socket, "--caution", "0.7"]
    with (
        board_for(stored_model, tmp_path / "board"),
        subprocess.Popen([sys.executable, "-m", "edge_emg", *run], stdout=subprocess.DEVNULL) as service,
    ):
        try:
            until(socket.exists)
            served.connect("watch_pi", host="pi@board")
            model = served.wait("model")
            assert (model["name"], model["labels"], model["caution"]) == ("hand", list(stored_model.labels), 0.7)
            assert sum(served.wait("decision", lambda d: d["shares"])["shares"]) == pytest.approx(1, abs=1e-3)
            served.act("set_caution", 400, caution=0.1)
            served.act("use_model", 400, model="hand")
            served.connect()
            assert service.poll() is None
        finally:
            service.terminate()


def test_the_signal_is_checked_for_a_page_that_asks_and_never_in_the_live_loop(serve, tmp_path, monkeypatch):
    threads, find = set(), quality.find
    monkeypatch.setattr(quality, "find", lambda *given: threads.add(threading.current_thread().name) or find(*given))
    served, port = serve(port=str(tmp_path / "board")), tmp_path / "board"
    with VirtualBoard(simulated_signal("edge", 1000, 3), port, repeats=float("inf")):
        served.connect("use_board", port=str(port))
        served.wait("signal", lambda signal: signal["checked"] and len(signal["channels"]) == 3)
    flat = simulated_signal("edge", 1000, 2)
    flat.samples[:, 1] = 0
    with VirtualBoard(flat, port, repeats=float("inf")):
        sound, faulty = served.wait("signal", lambda s: s["checked"] and len(s["channels"]) == 2)["channels"]
    assert "flat" in faulty["faults"][0] and "flat" not in str(sound["faults"])
    assert threads == {"MainThread"}


def test_samples_do_not_pile_up_while_no_page_asks(served, monkeypatch):
    monkeypatch.setattr(signal_view, "SPAN_S", 0.1)
    served.connect()
    view = served.station.live.view
    until(lambda: served.station.live.view is not view)


def test_damaged_files_in_the_folder_do_not_stop_the_page(served):
    for name, content in {
        "models/a.onnx": b"no model",
        "models/a.json": b'{"figures": 3}',
        "recordings/b/dataset.csv": b"\xff\x00,,\n" + b"x" * 200_000,
        "recordings/c/dataset.csv": b"label\nfist,more\n",
        "pictures/pictures.json": b"[",
    }.items():
        (served.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (served.folder / name).write_bytes(content)
    served.connect()
    served.act("refresh")
    folder = json.loads(json.dumps(served.wait("folder")))
    assert [item["name"] for item in folder["models"] + folder["recordings"]] == ["a", "c"]
    assert "is not an ONNX model" in served.act("use_model", 400, model="a")


class _Feed:
    rate_hz = 600.0  # three rows to a column


@given(st.lists(st.integers(0, 40), min_size=1, max_size=8))
def test_the_scope_gets_each_column_once_with_its_extremes(arrivals):
    signal = np.random.default_rng(0).normal(size=(sum(arrivals), 2)).astype("f4")
    padded, cursor, feed, next_column = np.vstack([np.full((30, 2), np.nan), signal]), ScopeCursor(), _Feed(), None
    for rows in np.cumsum(arrivals).tolist():
        sent = cursor.columns(Traces(feed, rows, padded[rows : rows + 30], padded[:0]), raw=True)
        assert sent["fresh"] or sent["first"] == next_column
        next_column = sent["first"] + sent["count"]
        assert next_column == rows // 3
        values = np.frombuffer(base64.b64decode(sent["values"]), "<f4").reshape(sent["count"], 2, 2)
        for column, extremes in enumerate(values, sent["first"]):
            group = padded[30 + 3 * column :][:3]
            np.testing.assert_array_equal(extremes.T, [group.min(axis=0), group.max(axis=0)])
