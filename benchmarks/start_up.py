"""How long a new Python process takes to import torch, to import the course, and to print `stlab --help`."""

import statistics
import subprocess
import sys
import time

COMMANDS = {
    "import torch": ["-c", "import torch"],
    "from stlab import course": ["-c", "from stlab import course"],
    "stlab --help": ["-m", "stlab", "--help"],
}


def main() -> None:
    seconds: dict[str, list[float]] = {name: [] for name in COMMANDS}
    for _ in range(8):  # the commands take turns, and the first round only warms the caches
        for name, words in COMMANDS.items():
            started = time.perf_counter()
            subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
            seconds[name].append(time.perf_counter() - started)
    medians = {name: statistics.median(times[1:]) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name}: {median:.2f} s, {median / medians['import torch']:.2f} times torch's")


if __name__ == "__main__":
    main()
