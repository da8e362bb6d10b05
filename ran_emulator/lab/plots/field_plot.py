"""Energy saved against promise kept, in the field."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes

from ran_emulator.lab.field_day import Score
from ran_emulator.lab.plots.style import look, page
from ran_emulator.lab.threshold_baseline import THRESHOLD_SLEEP, best_of

_CLOSE_UP_PERCENT = 94.0


def draw_field(
    path: Path, title: str, scores: Mapping[str, Score], baseline: Sequence[Score], assured: Sequence[Score]
) -> None:
    """`baseline` has a score for each pair of thresholds, and `assured` one for each confidence, if any."""
    labels = [(each, f"{each['confidence']:g}") for each in assured]
    labels += [(each, f"{100 * each['off']:g}/{100 * each['on']:g}") for each in baseline]
    least_percent = 100 * min(each["kept_ratio"] for each in (*scores.values(), *baseline, *assured))
    spans = [max(100 - least_percent, 1.0)]
    if spans[0] > 2 * (100 - _CLOSE_UP_PERCENT):
        spans.append(100 - _CLOSE_UP_PERCENT)
    with page(path, title, 1, len(spans), height=5.2) as panels:
        for axes, span in zip(panels, spans, strict=True):
            _draw_scores(axes, scores, baseline, assured)
            axes.set(xlabel="Promise kept (% of team-periods)", xlim=(100 - 1.12 * span, 100 + 0.03 * span))
            axes.set(ylabel="Energy saved (%)", ylim=(0, 1.03 * axes.get_ylim()[1]))
            _label(axes, labels)
        panels[0].legend(loc="lower left")
        for axes in panels[1:]:
            axes.set_title("Close up")


def _draw_scores(
    axes: Axes, scores: Mapping[str, Score], baseline: Sequence[Score], assured: Sequence[Score]
) -> None:
    kept, saved = best_of(baseline)
    axes.plot(
        100 * kept, 100 * saved, **look(THRESHOLD_SLEEP, marker=None, label=f"{THRESHOLD_SLEEP}, best tuned")
    )
    axes.plot(
        *_percents(baseline),
        **look(THRESHOLD_SLEEP, linestyle="none", label=f"{THRESHOLD_SLEEP}, by off/on (%)"),
    )
    if assured:
        axes.plot(*_percents(assured), **look("assured", label="assured, by confidence"))
    for name, score in scores.items():
        style = look(name, linestyle="none", markersize=10, markeredgecolor="black", label=f"{name}, as set")
        axes.plot(*_percents([score]), **style)


def _percents(scores: Sequence[Score]) -> list[list[float]]:
    return [[100 * score[name] for score in scores] for name in ("kept_ratio", "saved_ratio")]


def _label(axes: Axes, labels: Sequence[tuple[Score, str]]) -> None:
    """One that would lie on an earlier one, or off the panel, is left out."""
    taken: list[tuple[float, float]] = []
    for score, text in labels:
        at = 100 * score["kept_ratio"], 100 * score["saved_ratio"]
        x, y = axes.transLimits.transform(at)
        is_clear = all(abs(x - other_x) > 0.07 or abs(y - other_y) > 0.03 for other_x, other_y in taken)
        if is_clear and x > 0.07:
            axes.annotate(text, at, xytext=(-5, -10), textcoords="offset points", ha="right", fontsize=8)
            taken.append((x, y))
