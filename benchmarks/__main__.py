"""Run benchmarks by name, or all of them, and write their tables into docs/."""

import argparse
import re
from pathlib import Path

from . import (
    advisor,
    amounts,
    asked_studies,
    coverage,
    designs,
    interface,
    mixed,
    outside,
    published,
    reading,
    released,
    routes,
    scale,
    speed,
    studies,
    validation,
    waits,
    whole_studies,
)
from .common import hardware

STUDIES = {
    "size": validation.size,
    "power": validation.power,
    "published": published.power,
    "amounts-size": amounts.size,
    "amounts-power": amounts.power,
    "default-size": routes.size,
    "default-power": routes.power,
    "mixed-size": mixed.size,
    "mixed-power": mixed.power,
    "outside": outside.size,
    "feng": validation.feng,
    "rayner": validation.rayner,
    "confusion": advisor.confusion,
    "new-kinds": advisor.new_kinds,
    "small": advisor.small,
    "studies": studies.studies,
    "asked": asked_studies.answers,
    "coverage": coverage.coverage,
    "answers": whole_studies.coverage,
    "few-groups": designs.few_groups,
    "designs": designs.verdicts,
    "interrupted": designs.interrupted,
}
TIMINGS = {
    "waits": waits.waits,
    "released": released.beside_the_release,
    "bootstraps": speed.bootstraps,
    "fits": speed.single_fits,
    "scale": scale.scale,
    "mixed-speed": mixed.speed,
    "mixed-scale": mixed.scale,
    "outside-scale": outside.scale,
    "amounts-speed": amounts.speed,
    "reading": reading.reading,
    "screening": speed.screening,
    "suggest": advisor.timing,
    "interface": interface.interface,
    "start-up": speed.start_up,
}
GROUPS = {"validation": STUDIES, "performance": TIMINGS}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join([*GROUPS, *STUDIES, *TIMINGS])}")
    names = parser.parse_args().names or list(GROUPS)
    if unknown := set(names) - {*GROUPS, *STUDIES, *TIMINGS}:
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    for group, members in GROUPS.items():
        page = Path(__file__).parents[1] / "docs" / f"{group}.md"
        for name in (name for name in members if name in names or group in names):
            result = members[name]()
            print(f"\n{name}\n{result}", flush=True)
            _fill(page, name, result)
            _fill(page, "hardware", hardware())


def _fill(page, name, text):
    """Replace what stands between a page's markers for `name`."""
    pattern = rf"(<!-- {name} -->).*?(<!-- /{name} -->)"
    filled = re.sub(pattern, lambda match: f"{match[1]}\n{text}\n{match[2]}", page.read_text("utf-8"), flags=re.DOTALL)
    page.write_text(filled, "utf-8")


if __name__ == "__main__":
    main()
