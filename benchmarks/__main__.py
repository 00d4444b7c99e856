"""python -m benchmarks [PART ...]; --help lists the parts."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.running import SCRATCH, Rows, against, in_y, job, launch, measure
from benchmarks.scale import fitting, scale, sizes


def speed() -> Rows:
    job("--set", "basin.cells=[8,8,8]", "--set", "sites.grid=[9,9]")  # compiles everything
    two, y = in_y(lambda: measure(2, "stages.stages"))
    rows = [["Work", "Seconds", "Y", "Target", ""]]
    rows += [
        against("one full-order solve", two["solve"], y, 1 / 30),
        against("train, and check 511,000 fresh configurations", two["train"], y, 4),
        against("greedy, 8 of 25 on 512,000 configurations", two["small"], y, 1),
        against("greedy, 10 of 11,045 on 10,000 configurations", two["large"], y, 0.15),
        against("β, A, D and E of all 1,081,575 designs", two["enumerate"], y, 0.4),
        against("exchange, 10 of 11,045 on 10,000 configurations", two["exchange"], y, 3),
    ]
    general, y = in_y(lambda: measure(2, "stages.multigrid"))
    rows.append(against("train and check on the GAMG path", general["train"], y, 25))
    cache = tempfile.mkdtemp(dir=SCRATCH.name)
    (cold, warm), y = in_y(lambda: (job(cache=cache), job(cache=cache)))
    readings = _readings()
    (inferred, _), infer_y = in_y(lambda: job("perth", readings, cache=cache, command="infer"))
    helped = min(launch(1, "-m", "perthoed", "--help")[0] for _ in range(5))
    rows += [
        against(
            f"default job with pictures, empty cache ({cold[1]:.2f} GB per rank)", cold[0], y, 10
        ),
        against("default job with pictures, warm cache", warm[0], y, 5),
        against("infer on 20 readings with pictures, warm cache", inferred, infer_y, 6),
        against("perthoed --help", helped, y, 1 / 6),
    ]
    # Alternating, and the best of each, as other work on the machine delays two ranks the most.
    runs = [measure(ranks, "stages.training") for ranks in (1, 2) * 3]
    one, two = (min(runs[first::2], key=lambda run: run["train"]) for first in (0, 1))
    gain = one["train"] / two["train"]
    memory = f"{one['memory']:.2f} to {two['memory']:.2f} GB per rank"
    return [
        *rows,
        [
            f"training from one rank to two: {gain:.2f} times faster, {memory}",
            "",
            "",
            "1.6",
            "met" if gain >= 1.6 else "MISSED",
        ],
    ]


def _readings() -> str:
    """Write 20 readings of a made-up Perth, with the default noise, and return their path."""
    path = Path(SCRATCH.name, "readings.csv")
    path.write_text(measure(2, "readings.table", "perth", "20", "1")["table"])
    return str(path)


def reproduce() -> Rows:
    (seconds, _), y = in_y(
        lambda: launch(2, "-m", "perthoed", "reproduce", "--out", "results/reproduce")
    )
    return [["Work", "Seconds", "Y", "Target", ""], against("perthoed reproduce", seconds, y, 300)]


def peers() -> Rows:
    (ours, theirs), y = in_y(lambda: (measure(1, "stages.training"), measure(1, "peers.pymor")))
    literal = measure(1, "peers.literal")
    return [
        ["On one rank", "Seconds", "Y", "Result"],
        [
            "perthoed's training, with 511,000 checks",
            f"{ours['train']:.1f}",
            f"{ours['train'] / y:.3g}",
            f"basis of {ours['dimension']}",
        ],
        [
            "pyMOR's training, with no checks",
            f"{theirs['train']:.0f}",
            f"{theirs['train'] / y:.3g}",
            f"basis of {theirs['dimension']}; {theirs['train'] / ours['train']:.0f} times slower",
        ],
        [
            "perthoed's greedy, 10 of 11,045",
            f"{literal['fast']:.2f}",
            f"{literal['fast'] / y:.3g}",
            "",
        ],
        [
            "the literal greedy",
            f"{literal['plain']:.1f}",
            f"{literal['plain'] / y:.3g}",
            f"{'the same' if literal['same'] else 'OTHER'} sensors; "
            f"{literal['plain'] / literal['fast']:.0f} times slower",
        ],
    ]


def designs() -> Rows:
    rows: Rows = measure(2, "varied_designs.in_folded_basin", "0")["rows"]
    rows += measure(2, "varied_designs.in_folded_basin", "8")["rows"]
    found, y = in_y(lambda: measure(2, "varied_designs.in_perth"))
    return [
        *rows,
        *found["rows"],
        against("a truth of it: seconds, Y, target", found["seconds"], y, 1),
    ]


def uniform_designs() -> Rows:
    rows: Rows = measure(2, "designs.by_simulation")["rows"]
    return rows


def searches() -> Rows:
    job("perth-campaign", "--set", "basin.cells=[8,8,8]")  # compiles everything
    rows = [["Work", "Seconds", "Y", "Target", ""]]
    cases = [
        ("flux", 10, "uniform", 5, 0.02),
        ("temperature", 10, "uniform", 5, 0.08),
        ("temperature", 100, "uniform", 15, None),
        ("temperature", 10, "varied", 3, None),
        ("prospect", 10, "varied", 3, None),
    ]
    for criterion, count, rock, target, widest in cases:
        found, y = in_y(partial(measure, 2, "designs.searches", criterion, str(count), rock))
        name = f'"{criterion}", {count} boreholes in {rock} rock'
        if found["gap"] is not None:
            name += f" (gap {found['gap']:.1%}{' MISSED' * bool(widest and found['gap'] > widest)})"
        rows.append(against(name, found["seconds"], y, target))
    (seconds, _), y = in_y(lambda: job("perth-campaign"))
    return [*rows, against("perth-campaign with pictures, empty cache", seconds, y, 12)]


def basins() -> Rows:
    names = ("viking", "central", "appalachia", "sydney")
    headings = ["Basin", "Held out", "Method", "RMS (K)", "Median", "CRPS", "Inside 90 %", ""]
    return [headings, *(row for name in names for row in measure(2, "basins.blind", name)["rows"])]


def meshers() -> Rows:
    rows: Rows = measure(2, "meshes.errors")["rows"]
    job("--set=basin.cells=[8,8,8]", "--set=basin.mesher=layers")  # compiles everything
    for study, side in (("perth", 50), ("perth-campaign", 50), ("perth", 108)):
        grid, layers = (
            job(study, f"--set=basin.cells={[side] * 3}", f"--set=basin.mesher={mesher}")[0]
            for mesher in ("grid", "layers")
        )
        verdict = f"{layers / grid:.2f} times: {'met' if layers <= 1.5 * grid else 'MISSED'}"
        rows.append(
            [f"seconds for {study} on {side}³ cells", f"{grid:.0f}", f"{layers:.0f}", verdict]
        )
    return rows


def parameters() -> Rows:
    rows: Rows = measure(1, "parameters.selections")["rows"]
    found, y = in_y(lambda: measure(1, "parameters.reduction"))
    name = f"reduce 200 with a prior, to a basis of {found['dimension']}: seconds, Y, target"
    return [*rows, against(name, found["seconds"], y, 20)]


def observability() -> Rows:
    rows: Rows = measure(2, "peers.designs")["rows"]
    return rows


def calibration() -> Rows:
    cases = ("ordinary", "ensembles", "limits")
    return [row for case in cases for row in measure(2, f"varied_calibration.{case}")["rows"]]


def uniform_calibration() -> Rows:
    rows: Rows = measure(2, "calibration.perth")["rows"]
    rows += measure(2, "calibration.eighteen_layers")["rows"]
    return rows


def main() -> None:
    functions = (
        speed,
        scale,
        sizes,
        basins,
        meshers,
        fitting,
        calibration,
        designs,
        uniform_calibration,
        uniform_designs,
        searches,
        observability,
        parameters,
        peers,
        reproduce,
    )
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(parts)}, or all; default: speed"
    )
    chosen = parser.parse_args().parts or ["speed"]
    if unknown := set(chosen) - {*parts, "all"}:
        parser.error(f"unknown part: {', '.join(unknown)}")
    for name in parts if "all" in chosen else chosen:
        headings, *rows = parts[name]()
        print(f"\n## {name}\n")
        for row in (headings, ["---"] * len(headings), *rows):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
