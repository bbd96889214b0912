"""What a page may ask for. Each action is a function of the station and the request's fields; one runs at a time."""

from collections.abc import Callable

from edge_emg.calibration.procedure import check_possible
from edge_emg.errors import EdgeEmgError
from edge_emg.live.feed import Feed
from edge_emg.live.fit import fit_link
from edge_emg.live.guide import CALIBRATION_HOLD_S, CALIBRATION_REPETITIONS, REST_S
from edge_emg.live.moving_cue import CuedFeed, MovingCue
from edge_emg.live.session import Session
from edge_emg.model import load_model
from edge_emg.readers import read
from edge_emg.text import from_spreadsheet
from edge_emg.web import pictures
from edge_emg.web.cued_recordings import EffortRecording, HoldRecording
from edge_emg.web.live_state import LiveState
from edge_emg.web.model_in_use import LocalModel
from edge_emg.web.request_fields import RequestFields, checked_name
from edge_emg.web.short_test import ShortTest
from edge_emg.web.station import Station
from edge_emg.web.work_folder import SIMULATED, is_simulated, timed_name, without_time

Action = Callable[[Station, RequestFields], None]
ACTIONS: dict[str, Action] = {}


def _action(function: Action) -> Action:
    ACTIONS[function.__name__] = function
    return function


def perform(station: Station, name: str, fields: RequestFields) -> None:
    if name not in ("refresh", "pose_arm"):
        station.problem = ""
    ACTIONS[name](station, fields)


def _live(station: Station) -> LiveState:
    if not (live := station.live):
        raise EdgeEmgError("there is no signal. Choose a source at the top first.")
    return live


def _check_no_cues(station: Station) -> None:
    if (live := station.live) and live.cues:
        raise EdgeEmgError("a recording or a test is under way. Stop it first.")


def _ready_for_cues(station: Station) -> LiveState:
    _check_no_cues(station)
    return _live(station)


def _timing(fields: RequestFields) -> tuple[int, float, float]:
    return int(fields.number("repetitions", 1, 100)), fields.number("hold_s", 0.5, 60), fields.number("rest_s", 0.5, 60)


@_action
def refresh(station: Station, fields: RequestFields) -> None:
    station.refresh()


@_action
def dismiss(station: Station, fields: RequestFields) -> None:
    """Only takes the problem off the page, as other actions do too."""


@_action
def use_board(station: Station, fields: RequestFields) -> None:
    _check_no_cues(station)
    station.use_board(fields.text("port"))


@_action
def use_simulated_arm(station: Station, fields: RequestFields) -> None:
    _check_no_cues(station)
    station.use_simulated_arm()


@_action
def watch_pi(station: Station, fields: RequestFields) -> None:
    _check_no_cues(station)
    station.watch_pi(fields.text("host").strip())


@_action
def pose_arm(station: Station, fields: RequestFields) -> None:
    if not (arm := _live(station).arm) or fields.text("pose") not in ("cycle", "hold", "new"):
        raise EdgeEmgError("only the simulated arm takes a pose: cycle, hold or new.")
    arm.pose, arm.label = fields.text("pose"), fields.text("label")


@_action
def remove_picture(station: Station, fields: RequestFields) -> None:
    pictures.remove_picture(station.folder, fields.text("label"))
    station.refresh()


@_action
def record_holds(station: Station, fields: RequestFields) -> None:
    live, labels, timing = _ready_for_cues(station), fields.names("labels", "gestures", 2), _timing(fields)
    wearer = SIMULATED if live.simulated else checked_name(fields.text("wearer"))
    session = Session(station.folder.new_path("recordings", timed_name(wearer, live.simulated)), labels, wearer)
    live.start_cues(HoldRecording(session, Feed(live.link, live.channels), *timing))


@_action
def add_holds(station: Station, fields: RequestFields) -> None:
    live, known = _ready_for_cues(station), station.folder.recording(fields.text("recording"))
    if is_simulated(known.name) != live.simulated:
        raise EdgeEmgError("simulated and real holds do not go into one recording. Start a new one.")
    session = Session(station.folder.path("recordings", known.name), known.labels, known.wearer, add=True)
    feed = Feed(live.link, live.channels)
    before = read(station.folder.inside(session.folder / from_spreadsheet(session.rows[0][0]))).channels
    if [channel.name for channel in before] != list(feed.names):
        raise EdgeEmgError(f"{known.name} was recorded with other channels than these. Start a new recording.")
    live.start_cues(HoldRecording(session, feed, *_timing(fields)))


@_action
def record_efforts(station: Station, fields: RequestFields) -> None:
    live, cue = _ready_for_cues(station), MovingCue(fields.names("names", "efforts", 1))
    feed, seconds = CuedFeed(live.link, live.channels, cue), fields.number("seconds", 15, 600) * len(cue.names)
    name = timed_name(checked_name(fields.text("wearer")), live.simulated)
    live.start_cues(EffortRecording(station.folder.new_path("recordings", name), feed, seconds))


@_action
def record_calibration(station: Station, fields: RequestFields) -> None:
    live, name = _ready_for_cues(station), fields.text("model")
    model = load_model(station.folder.path("models", f"{name}.onnx"))
    check_possible(model, unlabelled=False)
    fit_link(model, live.link, live.channels)
    feed = Feed(live.link, live.channels)
    feed.rate_hz = model.rate_hz  # as `run` takes it, with no resampling
    folder = station.folder.new_path("calibrations", timed_name(without_time(name), live.simulated))
    session = Session(folder, model.labels, SIMULATED if live.simulated else "")
    live.start_cues(HoldRecording(session, feed, CALIBRATION_REPETITIONS, CALIBRATION_HOLD_S, REST_S, calibrates=name))


@_action
def pause(station: Station, fields: RequestFields) -> None:
    _live(station).paused = fields.flag("paused")


@_action
def redo(station: Station, fields: RequestFields) -> None:
    with (live := _live(station)).lock:
        if isinstance(live.cues, HoldRecording):
            live.cues.redo()


@_action
def stop_cues(station: Station, fields: RequestFields) -> None:
    _live(station).stop_cues()
    station.refresh()


@_action
def use_recording(station: Station, fields: RequestFields) -> None:
    """Train on the recording that has just finished, or calibrate with it."""
    cues = (live := _live(station)).cues
    if not isinstance(cues, HoldRecording | EffortRecording) or not cues.finished:
        raise EdgeEmgError("no recording has just finished. Choose one under Train.")
    # What --channels chose goes to the model by position, as it does in a run.
    channels = f"1-{len(Feed(live.link, live.channels).names)}" if live.channels else ""
    station.start_job(cues.name, cues.calibrates, channels)
    stop_cues(station, fields)


@_action
def train(station: Station, fields: RequestFields) -> None:
    station.start_job(station.folder.recording(fields.text("recording")).name)


@_action
def cancel_job(station: Station, fields: RequestFields) -> None:
    if station.job:
        station.job.cancel()


@_action
def use_model(station: Station, fields: RequestFields) -> None:
    _check_no_cues(station)
    station.use_model(fields.text("model"))


@_action
def set_caution(station: Station, fields: RequestFields) -> None:
    live = _ready_for_cues(station)
    if not isinstance(used := live.model, LocalModel):
        raise EdgeEmgError("caution can be set only for a model that runs here. Choose one under Train.")
    live.use_model(LocalModel(used.model, live.link, live.channels, fields.number("caution", 0, 1)))


@_action
def start_test(station: Station, fields: RequestFields) -> None:
    with (live := _ready_for_cues(station)).lock:
        if not live.model:
            raise EdgeEmgError("no model is in use. Choose one under Train.")
        live.start_cues(ShortTest(live.model, live.link.info.rate_hz))
