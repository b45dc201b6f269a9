"""The pole decay fit beside the Kuji fit, each as a whole process."""

from __future__ import annotations

from benchmarks import measure


def main() -> None:
    kuji = measure.fit("kuji").seconds
    measure.ratio("Pole decay, the paper's chain", measure.fit("pole-decay").seconds, "Kuji fit", kuji, at_most=3)
    extended = measure.fit("pole-decay-advised")
    measure.ratio("Pole decay, by the defaults", extended.seconds, "Kuji fit", kuji)


if __name__ == "__main__":
    main()
