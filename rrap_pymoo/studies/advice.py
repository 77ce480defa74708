"""What holds a design back, and how firm it is, found by solving again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.results.advice import Advice, Firmness, Relief
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.results.design import Design
from rrap_pymoo.studies import variants
from rrap_pymoo.studies.changes import makeups, without_free_crews
from rrap_pymoo.studies.phrases import capital, change, figure, joined, name_of
from rrap_pymoo.studies.reach import nearest
from rrap_pymoo.studies.shares import largest_first, shares_of
from rrap_pymoo.studies.trials import (
    LEAST_BUDGET,
    Trial,
    Trials,
    can_be_varied,
    is_better,
    objective_of,
)
from rrap_pymoo.studies.variants import Cap

_MORE = 1.1
_MOST_CONTRIBUTORS, _LEAST_SHARE = 3, 0.05
_MOST_STEPS, _ENOUGH, _LEAST_STEP = 3, 0.75, 0.05
_MOST_CAPS_IN_BRIEF, _MOST_CAPS_IN_FULL = 2, 7


def advised(problem: AllocationProblem, answer: Solution) -> Solution:
    """Return an answer with its advice, and with what stands in its way among its notes."""
    if answer._advice is not None:
        return answer
    advice = _advice_on(problem, answer)
    return replace(answer, _advice=advice, notes=(*answer.notes, *advice.findings))


def _advice_on(problem: AllocationProblem, answer: Solution) -> Advice:
    if answer._interrupted or answer._work is None or answer.verification == "refuted":
        return Advice()
    problem = problem.for_one_answer()
    if not can_be_varied(problem) or all(map(variants.is_event, variants.specs_of(problem))):
        return Advice()
    # What a long run could not prove, shorter ones will not either, and its time is up.
    is_open = answer.status in ("feasible", "unknown")
    trials = Trials(min(answer._work, LEAST_BUDGET) if is_open else answer._work)
    if answer.design is not None:
        return _Adviser(problem, answer.design, not is_open, trials).advice()
    if (near := nearest(problem, trials)) is None or near.best is None:
        return Advice()
    allowed = min(variants.allowed_failures(problem))
    adviser = _Adviser(near.problem, near.best, near.proved, trials, allowed)
    # Subsystems with no max may have been given one, which is no part of the user's problem.
    caps = list(variants.caps_of(problem))
    adviser.caps, adviser.is_narrowed = caps, caps != adviser.caps
    return adviser.advice()


def _kinds_of(caps: Sequence[Cap]) -> str:
    return " and ".join(sorted({"stock" if cap.part else "max" for cap in caps}))


class _Adviser:
    """Asks the most telling questions first. `missed` is a target that the design cannot meet."""

    def __init__(
        self,
        problem: AllocationProblem,
        design: Design,
        proved: bool,
        trials: Trials,
        missed: float | None = None,
    ) -> None:
        self.problem, self.design, self.proved, self.trials = problem, design, proved, trials
        self.key, self.value = problem.goal.objectives[0], objective_of(problem, design)
        self.missed, self.caps = missed, list(variants.caps_of(problem))
        self.limits = {k: most for k, most in problem.limits.items() if most and k != self.key}
        if isinstance(problem, SafetyProblem) and problem._context.sil:
            self.limits.pop(problem._figure, None)
        self.waiting, self.is_cut_short, self.is_narrowed = 0, False, False

    def advice(self) -> Advice:
        rows = largest_first(self.problem, self.design)[:_MOST_CONTRIBUTORS]
        names = [r["subsystem"] for r in rows if r is rows[0] or r["share"] >= _LEAST_SHARE]
        names *= self.missed is None
        self.waiting = bool(self.caps) + len(self.limits) + 2 * len(names)
        is_full = any(cap.taken_by(self.design) >= cap.most for cap in self.caps)
        everywhere = self._roomier(self.caps, 1) if is_full else None
        limits = [self._limit(name, _MORE * most) for name, most in self.limits.items()]
        limits.append(self._target())
        firmness = self._firmness(names[:1])
        room = self._room(everywhere) if everywhere else []
        firmness += self._firmness(names[1:])
        # A max that is not reached can still rule out a design of more, cheaper parts.
        if self.caps and not is_full and (everywhere := self._roomier(self.caps, 1)):
            room = self._room(everywhere) if everywhere.is_new or everywhere.proved else []
        reliefs = [relief for relief in limits if relief]
        if self.problem.is_discrete:  # Tell a limit that is nearly enough from one far too low.
            slight = [r.limit for r in reliefs if r.limit in self.limits and r.gain < _MORE - 1]
            reliefs += filter(None, [self._limit(name, None) for name in slight if name])
        caveat = "Some of this was left out, to keep to the time that the solve took."
        return Advice(
            self.design,
            self.key,
            (*room, *reliefs),
            tuple(firmness),
            tuple(self._findings(room, reliefs)),
            caveat * self.is_cut_short,
        )

    def _run(self, build: Callable[[], AllocationProblem]) -> Trial | None:
        self.waiting = max(self.waiting - 1, 0)
        self.is_cut_short |= self.trials.left <= 0
        return self.trials.run(build, self.design, self.waiting)

    def _relief(self, words: str, trial: Trial) -> Relief:
        assert trial.best
        value = objective_of(trial.problem, trial.best) if trial.is_new else self.value
        gain = (self.value - value) / (abs(self.value) or 1.0)
        return Relief(words, value, gain, trial.proved and not self.is_narrowed)

    def _eased(self, words: str, key: str, build: Callable[[], AllocationProblem]) -> Relief | None:
        if (trial := self._run(build)) is None or trial.best is None:
            return None
        # A better design that was allowed already owes nothing to the change.
        if trial.is_new and not self.proved and self.problem.score(trial.best.to_dict()).feasible:
            return None
        return replace(self._relief(words, trial), limit=key)

    def _limit(self, key: str, most: float | None) -> Relief | None:
        name = name_of(self.problem, key)
        words = f"lifting the limit on {name}"
        if most is not None:
            words = f"raising the limit on {name} by 10% (to {figure(self.problem, key, most)})"
        return self._eased(words, key, partial(variants.with_limit, self.problem, key, most))

    def _target(self) -> Relief | None:
        problem, allowed = self.problem, variants.allowed_failures(self.problem)
        if not allowed or self.key in (FAILURE, "z") or isinstance(problem, SafetyProblem):
            return None
        words = f"letting the target allow 10% more {name_of(problem, FAILURE)}"
        if len(set(allowed)) == 1:
            words += f" ({figure(problem, FAILURE, min(_MORE * allowed[0], 1.0))})"
        build = partial(variants.with_target_eased, problem, _MORE)
        return self._eased(words, self.design._failure_name, build)

    def _roomier(self, caps: Sequence[Cap], more: int) -> Trial | None:
        return self._run(partial(variants.with_room, self.problem, caps, more))

    def _passed(self, trial: Trial) -> list[Cap]:
        best = trial.best
        return [cap for cap in self.caps if best and cap.taken_by(best) > cap.most]

    def _raising(self, trial: Trial, order: Sequence[str]) -> Relief:
        """The best design with more room is also the best with only the room that it takes."""
        best, passed = (
            trial.best,
            sorted(self._passed(trial), key=lambda c: order.index(c.subsystem)),
        )
        assert best
        words = joined(f"{cap} from {cap.most} to {cap.taken_by(best)}" for cap in passed)
        names = tuple(dict.fromkeys(cap.subsystem for cap in passed))
        added = {cap.taken_by(best) - cap.most for cap in passed}
        by = f"by {'up to ' * (len(added) > 1)}{max(added)}"
        if len(passed) > _MOST_CAPS_IN_FULL:
            words = f"the {_kinds_of(passed)} of {joined(map(repr, names))} {by}"
        brief = f"raising the {_kinds_of(passed)} of {len(names)} subsystems {by}"
        brief *= len(names) > _MOST_CAPS_IN_BRIEF
        return replace(self._relief(f"raising {words}", trial), subsystems=names, brief=brief)

    def _room(self, everywhere: Trial) -> list[Relief]:
        """Raise the most promising subsystem, then two, until most of the whole gain is had."""
        more = 1
        # Several cheap parts may do for one dear part.
        if not everywhere.is_new and everywhere.proved and (wider := self._roomier(self.caps, 3)):
            everywhere, more = (wider, 3) if wider.is_new or wider.proved else (everywhere, 1)
        if not everywhere.is_new:
            return [self._relief(f"raising every {_kinds_of(self.caps)} by {more}", everywhere)]
        if not (order := self._most_promising(everywhere)):
            return []
        whole, steps = self._raising(everywhere, order), list[Relief]()
        for count in range(1, min(len(order), _MOST_STEPS + 1)):
            trial = self._roomier([c for c in self.caps if c.subsystem in order[:count]], more)
            if trial and trial.is_new and self._passed(trial):
                step = self._raising(trial, order)
                last = steps[-1].objective if steps else self.value
                if last - step.objective > _LEAST_STEP * (last - whole.objective) > 0:
                    steps.append(step)
                if self._is_most_of(step, whole):
                    break
        adds = not steps or not self._is_most_of(steps[-1], whole)
        adds = adds or whole.objective * _MORE < steps[-1].objective
        return steps + [whole] * adds

    def _is_most_of(self, step: Relief, whole: Relief) -> bool:
        """Gains count as ratios. Where a target is missed, meeting it is what counts."""
        if self.missed is not None and whole.objective <= self.missed:
            return step.objective <= self.missed
        return bool(1 - step.gain <= max(1 - whole.gain, 0.0) ** _ENOUGH) or step is whole

    def _most_promising(self, trial: Trial) -> list[str]:
        """Rank the subsystems that took more room by the failures and the resources they save."""
        assert trial.best
        saved = dict.fromkeys((cap.subsystem for cap in self._passed(trial)), 0.0)
        label, total = self.design._failure_name, self.design.failure or 1.0
        before, after = shares_of(self.problem, self.design), shares_of(trial.problem, trial.best)
        for old, new in zip(before, after, strict=True):
            if old["subsystem"] in saved:
                saved[old["subsystem"]] += (old[label] - new[label]) * old["importance"] / total
        for was, now in zip(self.design.subsystems, trial.best.subsystems, strict=True):
            for name, amount in was.resources.items() if was.subsystem in saved else ():
                if self.problem.goal.rests_on(name) and amount > now.resources[name]:
                    saved[was.subsystem] += 1 - now.resources[name] / amount
        return sorted(saved, key=lambda name: -saved[name])

    def _firmness(self, names: Sequence[str]) -> list[Firmness]:
        found = []
        for name, factor in ((name, factor) for name in names for factor in (2.0, 0.5)):
            trial = self._run(partial(variants.with_rates, self.problem, name, factor))
            if trial is None or trial.kept is None:
                continue
            problem, kept, best = trial.problem, trial.kept, trial.best
            designs = without_free_crews(problem, kept, best or kept)
            old, new = (makeups(design, exact=False) for design in designs)
            found.append(
                Firmness(
                    name,
                    factor,
                    (trial.proved or None) if best is kept else False,
                    objective_of(problem, kept) if kept.feasible else None,
                    None if best is None else objective_of(problem, best),
                    trial.proved,
                    tuple(place for place in old if old[place] != new[place]),
                    kept,
                )
            )
        return found

    def _findings(self, room: Sequence[Relief], limits: Sequence[Relief]) -> list[str]:
        """Say what gains, the most first, and then what does not."""
        chosen = [next(step for step in room if self._is_most_of(step, room[-1]))] if room else []
        lifted = {relief.limit: relief for relief in limits}
        first = {relief.limit: relief for relief in reversed(limits)}
        chosen += [first[key] for key in lifted]
        said, never, unsure = [], [], []
        name = f"the {name_of(self.problem, self.key)}"
        for relief in sorted(chosen, key=lambda relief: -relief.gain):
            what, free = capital(relief.change), lifted.get(relief.limit, relief)
            if relief.gain > 0:
                same = ", within the same limits," * bool(relief.subsystems and self.problem.limits)
                said.append(f"{what}{same} would cut {name} {self._to(relief)}.")
                if is_better(self.problem, free.objective, relief.objective):
                    said[-1] += f" {capital(free.change)} would cut it {self._to(free)}."
                elif free is not relief and free.proved:
                    said[-1] += f" {capital(free.change)} would gain no more."
            elif free.gain > 0:
                idle = "would gain nothing" if relief.proved else "was not found to gain"
                said.append(f"{what} {idle}, but {free.change} would cut {name} {self._to(free)}.")
            elif free.proved or relief.proved:
                never.append(free.change if free.proved else relief.change)
            else:
                unsure.append(relief.change)
        if never:
            alone = ", each on its own" * (len(never) > 1)
            said.append(f"Nothing is gained by {', or by '.join(never)}{alone}.")
        if unsure:
            said.append(f"No gain was found from {', or from '.join(unsure)} (not proved).")
        return said

    def _to(self, relief: Relief) -> str:
        value = figure(self.problem, self.key, relief.objective)
        gain = change(self.key, self.value, relief.objective)
        cut, remarks = f"to {value}", [gain]
        if value == figure(self.problem, self.key, self.value):  # The digits do not show the gain.
            size = gain.removesuffix(" less")
            cut, remarks = f"by under {size[1:]}" if size[0] == "<" else f"by only {size}", []
        if not (relief.proved and self.proved):
            remarks.append("the best found, not proved")
        # A SIL asks for fault tolerance too.
        is_met = self.missed is not None and relief.objective <= self.missed
        if is_met and not isinstance(self.problem, SafetyProblem):
            remarks.append("this meets the target")
        return cut + f" ({'; '.join(remarks)})" * bool(remarks)
