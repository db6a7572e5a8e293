"""A study in sentences, which the page, the report and the command line all show."""

import pandas as pd

from robustsp.studies.pairs import unreachable_text
from robustsp.studies.study.results import Results
from robustsp.studies.wording import count_text, end_text, minutes_text, sizes_text, title_of
from robustsp.unmeasured import MOSTLY_MEASURED

_NIL = 1e-9
_TOP_TRIPS = 10


def rival_text(results: Results) -> str:
    """Name what gains are measured against."""
    design = results.design
    if design.against == [0]:
        return "the average route"
    rival = design.sets[design.against[0]]
    size = "its best size in-sample" if design.against[1:] else sizes_text([rival])
    return title_of(design.names[design.against[0]], rival) + f" at {size}" * bool(size)


def headline(results: Results) -> str:
    """Answer the study's question in one sentence."""
    table, rival = results.leaders, rival_text(results)
    traffic = "simulated held-out traffic" if results.design.folds.held_out.simulated else "held-out traffic"
    clear = table[table["cvar_gain_low"] > _NIL]
    if len(table) and (table["gain_measured_share"] < MOSTLY_MEASURED).all():
        return f"No gain over {rival} can be confirmed: most of the time behind each was estimated."
    if results.caveat:
        return f"No gain over {rival} can be confirmed on this split. {results.caveat}"
    if clear.empty:
        return f"On the worst 5% of {traffic}, no method is clearly quicker than {rival}."
    top = clear.loc[clear["cvar_gain"].idxmax()]
    low, high = (end_text(top[f"cvar_gain_{end}"], ".2f") for end in ("low", "high"))
    winners = f"{len(clear)} of {len(table)} methods beat {rival}, and {top['title']} saves most:"
    return (
        f"On the worst 5% of {traffic}, {winners if len(clear) > 1 else f'{top.title} beats {rival} by'} "
        f"{top['cvar_gain']:.2f} min a trip (95% interval {low} to {high}), "
        f"while it is {minutes_text(top['average_gain'])} on average."
    )


def scope_note(results: Results) -> str:
    """Say what was studied."""
    design, folds = results.design, results.design.folds
    scenarios = "simulated scenarios" if folds.held_out.simulated else "scenarios"
    split = f"fitted on {folds.fitted:,} {scenarios} and judged on {len(folds.held_out):,} held-out ones"
    if (count := len(folds.splits)) > 1:
        split = f"with each of {len(folds.held_out):,} {scenarios} held out once, in {count} folds"
        if results.finished_folds < count:
            split = f"on {scenarios}, with only {results.finished_folds} of {count} folds finished"
    skipped = f" {unreachable_text(design.skipped)} These pairs are left out." * bool(design.skipped)
    return f"{count_text(len(results), 'trip')}, {split}.{skipped}"


def measured_note(results: Results) -> str:
    """Say how much of the routes' time was measured, and what follows."""
    folds, share = results.design.folds, results.measured_share
    if folds.held_out.simulated and share == 1:
        return ""
    verb = "came from simulated readings" if folds.held_out.simulated else "was measured"
    rest = "filled in as in the paper" if folds.held_out.unmeasured == "paper" else "estimated"
    amount = "All" if share == 1 else f"{int(100 * share)}%"  # Rounded down, so that 100% means all.
    sentences = [f"{amount} of the routes' held-out time {verb}{f', and the rest was {rest}' * (share < 1)}."]
    if folds.closed:
        sentences.append(f"Roads with no readings, or hardly any, are closed ({len(folds.closed):,} arcs).")
    if (results.leaders["gain_measured_share"] < MOSTLY_MEASURED).any():
        sentences.append("A gain that rests mostly on estimates gets no interval, and is not confirmed.")
    return " ".join(sentences)


def interval_note(results: Results) -> str:
    """Say what the table of gains holds, what its intervals mean, and what weakens them."""
    bootstrap, count = results.bootstrap, count_text(len(results), "trip")
    units = count_text(bootstrap.units, f"held-out {bootstrap.unit}")
    return (
        f"Minutes saved against {rival_text(results)}. Each set has the size that was best in-sample for the "
        f"worst 5%{', in each fold' * (len(results.design.folds.splits) > 1)}. Brackets hold 95% intervals, "
        f"from {bootstrap.draws:,} paired redraws of the {units}"
        f"{f' and of the {count}' if results.redraws_trips else f', for the same {count}'}. {results.caveat}"
    ).rstrip()


def spread_note(trips: pd.DataFrame) -> str:
    """Say how unevenly one method's held-out gain falls on the `trips`."""
    gains = trips["cvar_gain"]
    better, worse = (gains > _NIL).sum(), (gains < -_NIL).sum()
    said = (
        f"With {trips['title'].iloc[0]}, {better:,} of {len(gains):,} trips gain on the worst 5%, "
        f"{worse:,} lose, and {len(gains) - better - worse:,} stay as they were."
    )
    if better <= _TOP_TRIPS:
        return said
    share = gains.nlargest(_TOP_TRIPS).sum() / gains.clip(lower=0).sum()
    return f"{said} The best {_TOP_TRIPS} hold {share:.0%} of all the minutes gained."


def timing_note(timings: pd.DataFrame) -> str:
    """Say which solves the computing times cover."""
    trips, unproven = count_text(timings["trips"].max(), "trip"), timings["unproven"].sum()
    return (
        f"Mean time of one solve over {trips}. Where a few solves settle all of a set's sizes, they share "
        "the time equally. An engine lacks the sets that it cannot solve, or refuses."
    ) + f" {unproven:,} solves hit the time limit, and count at it." * bool(unproven)


def deviation_note(deviations: pd.DataFrame) -> str:
    """Name the largest difference between the two ellipsoids in each criterion."""
    largest = deviations["percent"].abs().groupby(deviations["criterion"]).max()
    return (
        f"The largest deviation is {largest['average']:.3f}% on average, {largest['cvar']:.3f}% on the "
        f"worst 5% and {largest['worst']:.3f}% at worst. "
        "Above zero, ignoring correlations made the routes slower."
    )
