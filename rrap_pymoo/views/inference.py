"""One inference, from the inputs' distributions to each output's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from rrap_pymoo.errors import InputError, check_choice, check_names
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.rules import Rule
from rrap_pymoo.results.layout import format_dependability
from rrap_pymoo.studies.rule_base import Inference
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, folded, nines, styled

_MOST_ROWS = 8
_LEVELS = np.linspace(0.001, 0.999, 200)
_PATH: dict[str, Any] = {"color": ORANGE, "linewidth": 1.5, "zorder": 3}


def plot_inference(inference: Inference, outputs: str | Sequence[str] | None = None) -> Figure:
    """Draw how `RuleBase.infer` read each output off its cumulative distribution.

    `outputs` are the names of rules: by default the reliability, and the first seven counts.
    The counts are those before any repair.
    """
    if not isinstance(inference, Inference):
        raise InputError(
            f"plot_inference takes the answer of RuleBase.infer, not a {type(inference).__name__}."
        )
    base = inference._base
    rules = {rule.output: rule for rule in (base.rules[-1], *base.rules[:-1])}
    if outputs is None:
        outputs = list(rules)[:_MOST_ROWS]
    names = check_names("output", [outputs] if isinstance(outputs, str) else outputs)
    shown = [rules[check_choice("output", name, rules)] for name in names]
    p, varies = base._cumulative(inference._observed[None])
    with styled():
        figure = Figure(figsize=(7.5, 0.5 + 2.1 * len(shown)))
        rows = figure.subplots(len(shown), 2, sharey=True, squeeze=False)
        for (left, right), rule in zip(rows, shown, strict=True):
            (state,), (rises,) = rule.state(base.operator, p, varies)
            _inputs(left, inference, _used(rule, base.operator, p[0], varies), p[0], state)
            _output(right, rule, state, rises, is_count=rule is not base.rules[-1])
            left.set(ylabel="cumulative probability", ylim=(0, 1.03))
        figure.suptitle(
            folded(f"{inference.problem}: an inference with operator {base.operator}", 70)
        )
    return figure


def _used(rule: Rule, operator: str, p: Floats, varies: Flags) -> list[int]:
    if not rule.correlations.any():
        return []
    if operator == "mac":
        return [int(np.abs(rule.correlations).argmax())]
    if operator == "min":
        return [int(np.where(varies, p, np.inf).argmin())]
    return np.flatnonzero(varies).tolist()


def _inputs(axes: Any, inference: Inference, used: list[int], p: Floats, state: float) -> None:
    problem, observed = inference._base.problem, inference._observed
    if not used:
        axes.set(xticks=[], xlabel="no input bears on this output")
        return
    for index in used:
        x = np.sort(np.append(problem.inputs[index].ppf(_LEVELS), observed[index]))
        axes.plot(x, problem.inputs[index].cdf(x), color=BLUE)
        axes.plot([observed[index]] * 2, [0, p[index]], marker="o", markevery=[1], **_PATH)
    low, high = axes.get_xlim()
    axes.plot([observed[used[0]] if len(used) == 1 else low, high], [state] * 2, **_PATH)
    if len(used) == 1:
        subject = f"r({problem.input_names[used[0]]}) = {observed[used[0]]:.6g}"
    else:
        subject = f"{inference._base.operator} of {len(used)} inputs"
    axes.set(xlim=(low, high), xlabel="part reliability")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    axes.set_title(folded(f"{subject}: p = {state:.3g}", 44), fontsize=9)


def _output(axes: Any, rule: Rule, state: float, rises: bool, *, is_count: bool) -> None:
    level = state if rises else 1 - state
    value = float(rule.at(np.array([level]))[0])
    # The last rule holds minus the unreliability.
    sign = 1 if is_count else -1
    margin = 0.5 if is_count else 0.03 * (float(np.ptp(rule.values)) or abs(value) or 1.0)
    low, high = rule.values[0] - margin, rule.values[-1] + margin
    steps = sign * np.array([low, *rule.values, high])
    axes.step(steps, [0, *rule.cumulative, 1], where="post", color=BLUE)
    if not rises:
        axes.axhline(state, color=GREY, linestyle=":")
    axes.plot(
        sign * np.array([low, value, value]), [level, level, 0], marker="o", markevery=[1], **_PATH
    )
    axes.set(xlim=(sign * low, sign * high), xlabel=folded(f"optimal {rule.output}", 40))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=is_count, min_n_ticks=1))
    if not is_count:
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(nines))
    result = f"{value:g}" if is_count else format_dependability(-value)
    read_at = "p" if rises else f"1 - p = {level:.3g}"
    axes.set_title(folded(f"at {read_at}: {rule.output} = {result}", 44), fontsize=9)
