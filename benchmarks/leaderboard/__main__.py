"""Remake the benchmark's shipped results, and the pages that show them. A stopped command resumes."""

import argparse

from benchmarks.leaderboard.entrants import entrants
from benchmarks.leaderboard.freezing import freeze
from benchmarks.leaderboard.pages import PAGES, ROOT, current
from commgym.evaluate.benchmark.playing import play
from commgym.evaluate.benchmark.records import read_shipped, write_shipped
from commgym.evaluate.benchmark.track import TRACKS, Track, read_track


def remake(track: Track, agents: list[str], jobs: int | None) -> None:
    records, results = play(track, list(track.parts), agents, ROOT / "results" / "leaderboard", jobs)
    for agent, runs in results.runs.groupby("agent", sort=False):
        errors = runs.error.dropna()
        print(f"{track.name}, {agent}: {runs.cpu_seconds.sum():.1f} CPU seconds", *errors[:1], sep="; ")
    remade = {record.agent for record in records}
    write_shipped(track, [record for record in read_shipped(track) if record.agent not in remade] + records)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.leaderboard", description=__doc__)
    parser.add_argument("tracks", nargs="*", default=TRACKS, help="all by default")
    parser.add_argument("--agent", action="append", help="add or remake this row alone; may be repeated")
    parser.add_argument("--missing", action="store_true", help="keep the rows that exist")
    parser.add_argument("--pages", action="store_true", help="play nothing, and only write the pages")
    parser.add_argument(
        "--freeze", action="store_true", help="first fix the checksums and scales of a new version"
    )
    parser.add_argument("--jobs", type=int, help="processes to use")
    options = parser.parse_args()
    for track in [] if options.pages else map(read_track, options.tracks):
        if options.freeze:
            freeze(track)
        kept = {record.agent for record in read_shipped(track) if options.missing}
        if agents := [agent for agent in options.agent or entrants(track) if agent not in kept]:
            remake(track, agents, options.jobs)
    for page in PAGES:
        page.write_text(current(page), "utf-8")


if __name__ == "__main__":
    main()
