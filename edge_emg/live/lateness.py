"""Signal time against the clock: is a source a replay, how old are its samples, how long may a decision take."""

from edge_emg.dsp.detector import DetectorSettings
from edge_emg.link import Block
from edge_emg.pipeline.plan import Plan

# No board runs at several times its own rate. A source that does is a replay, and can wait for a slow consumer.
_REPLAY_SPEED = 4.0
_REPLAY_PATIENCE_S = 5.0
_BACKLOG_S = 0.25  # what was held up during a stall arrives within this time of the link's return


class Lateness:
    def __init__(self, rate_hz: float) -> None:
        self.patience_s = 0.0  # how long an output may keep the loop waiting
        self._rate_hz = rate_hz
        self._ahead_s = self._clock_s = self._heard_s = 0.0
        self._stalled = self._same_stream = False
        self._back_s: float | None = None
        self._outage_s = self._received_s = 0.0

    def late_s(self, block: Block, now_s: float) -> float:
        """Takes each block in turn. Returns how long ago its first row was sampled, beyond the link's usual delay."""
        span_s = len(block.rows) / self._rate_hz
        if self._stalled and (late_s := self._held_up_s(block, span_s, now_s)) is not None:
            return late_s
        ahead_s = self._ahead_s - (now_s - self._clock_s)
        ahead_s = (ahead_s if ahead_s > 0 else 0.0) + (0.0 if block.late_s > 0.1 else span_s / _REPLAY_SPEED)
        self._ahead_s = ahead_s if ahead_s < 2 else 2.0
        self._clock_s = self._heard_s = now_s
        if ahead_s > 0.25:
            self.patience_s = _REPLAY_PATIENCE_S
            return block.late_s
        self.patience_s = 0.0
        # The time that deciding took counts too.
        return block.late_s + (now_s - (block.arrival_s or now_s))

    def lose(self, same_stream: bool = False) -> None:
        """`same_stream`: what follows may have been held up, even if its protocol cannot tell that it follows."""
        self._stalled, self._same_stream, self._back_s = self._heard_s > 0, same_stream, None

    def start_anew(self) -> None:
        self._same_stream = False

    def discount_wait(self, now_s: float) -> None:
        """The time since the last block went on waiting for a consumer, which does not make a replay slow."""
        self._clock_s = now_s

    def _held_up_s(self, block: Block, span_s: float, now_s: float) -> float | None:
        """A radio or a network may deliver what it held through a stall. None once that time is over."""
        heard_s, self._heard_s = self._heard_s, now_s
        if self._back_s is None:
            self._back_s, self._received_s, self._outage_s = now_s, 0.0, 0.0
            if self._same_stream or not block.broken:
                self._outage_s = now_s - heard_s - block.lost / self._rate_hz
        since_s = now_s - self._back_s
        late_s = self._outage_s + since_s - self._received_s
        self._received_s += span_s
        if self._outage_s > 0 and late_s > 0 and since_s < _BACKLOG_S:
            # Only with a backlog does the signal outrun the clock.
            return late_s if self._received_s > 2 * since_s + 0.1 else block.late_s
        self._stalled = False
        return None


def usual_wait(plan: Plan) -> tuple[float, float]:
    """How long after its end a segment is normally decided: rows, and a share of its own length on top."""
    settings, hop = plan.recipe.segment, plan.segmenter().hop
    if isinstance(settings, DetectorSettings):  # a burst's level must fall, and then stay down
        return hop + (settings.smooth_ms + settings.hold_ms) * plan.rate_hz / 1000, 0.0
    if settings.kind == "stride":  # a peak stands once no higher one has come for half a stride
        return hop, 0.5
    return 0.0, 0.0
