"""The report on a market's SVD entropy, from ``task=entropy`` or from Python."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from aae.entropy.results import BY_TICKER, BY_WEIGHT, EntropyResult
from aae.report.render.view import MISSING, Plot, ViewTable, number, percent, the_first
from aae.report.stored.schema import Result, amount, real
from aae.report.tasks import encode
from aae.report.tasks.base import Measure, Row, Sample, Summary, mean
from aae.runtime.messages import listed

_NO_ENTROPY = 1e-12  # nats; less is rounding, against which a relative error means nothing
_MAX_CURVES = 7  # as many as there are colours that everyone can tell apart
_MOST_NAMED = 20  # tickers; result.json has all
_WIDE_INTERVAL = 8  # standard errors; the shots alone make a 95% interval 4 wide
_EXACT = {
    **{"label": str, "exact": amount, "exact_absorption_ratio?": amount},
    **dict.fromkeys(("exact_spectrum?", "exact_loadings?"), [real, ...]),
}
_ESTIMATED = {
    **_EXACT,
    **encode.SHAPE,
    **{"stderr?": amount, "qsvd_shots": amount, "trained?": bool, "extrapolated?": bool},
    **dict.fromkeys(("estimate?", "low?", "high?", "unmitigated?", "readout_calls?"), real),
    **dict.fromkeys(("total_two_qubit_gates?", "absorption_ratio?", "absorption_stderr?"), amount),
    **dict.fromkeys(("spectrum?", "loadings?"), [real, ...]),
    **dict.fromkeys(("spectrum_stderr?", "loadings_stderr?"), [amount, ...]),
}
_EXACT_COLUMNS = ("label", "exact", "exact_absorption_ratio")
_COLUMNS = (
    *("label", "exact", "estimate", "stderr", "relative_error", *encode.COLUMNS),
    *("qsvd_shots", "low", "high", "unmitigated", "readout_calls", "total_two_qubit_gates"),
    *("absorption_ratio", "absorption_stderr", "exact_absorption_ratio"),
)


class EntropyView(encode.EncodeView):
    """An entropy for each window, with the encoding behind it unless the method is exact."""

    title = "SVD entropy"
    measures = {
        "windows": Measure("windows", ",.0f", has_error=False),
        "mean_entropy": Measure("mean entropy", ".6f", is_plotted=True, has_error=False),
        "mean_error": Measure("mean error (%)", ".2f", 100, is_plotted=True),
        "worst_error": Measure("worst error (%)", ".2f", 100),
        **encode.MEASURES,
    }
    unread_keys = ("compare.shots", "compare.native_gates")
    sharded = "windows"

    @property
    def windows(self) -> list[Row]:
        return self.result["windows"]

    @property
    def is_exact(self) -> bool:
        """Whether no circuit was made, so that a window has no estimate."""
        return self.result["config"].get("method") == "exact"
    @property
    def shape(self) -> dict[str, Any]:
        return {"tickers?": [str], "windows": [_EXACT if self.is_exact else _ESTIMATED, ...]}

    def loss(self) -> float | None:
        if self.is_exact:
            return 0.0
        if any(window["estimate"] is None for window in self.windows):
            return None
        return mean(abs(window["estimate"] - window["exact"]) for window in self.windows)

    def rows(self) -> list[Row]:
        if self.is_exact:
            return [{key: window[key] for key in _EXACT_COLUMNS} for window in self.windows]
        whole = (window | {"relative_error": _relative_error(window)} for window in self.windows)
        return [{key: window[key] for key in _COLUMNS} for window in whole]

    def samples(self) -> list[Sample]:
        windows = self.windows
        values: Row = {"windows": len(windows)}
        if self.is_exact:
            return [Sample(values | {"mean_entropy": mean(row["exact"] for row in windows)})]
        known = [
            (abs(error), (window["stderr"] or 0) / window["exact"])
            for window in windows
            if (error := _relative_error(window)) is not None
        ]
        worst, its_noise = max(known, default=(None, None))
        noise = math.hypot(*(own for _, own in known)) / len(known) if known else None
        values |= {
            "mean_error": mean(error for error, _ in known),
            "worst_error": worst,
            "fidelity": mean(row["fidelity"] for row in windows),
            "two_qubit_gates": mean(row["two_qubit_gates"] for row in windows),
            "shots": sum(row["encoding_shots"] + row["qsvd_shots"] for row in windows),
            "converged": mean(row["converged"] for row in windows),
        }
        errors = {"mean_error": noise, "worst_error": its_noise}
        return [Sample(values, errors, windows[0]["qubits"])]

    def joined(self, shards: Sequence[Result]) -> Result:
        return {"windows": [window for shard in shards for window in shard["windows"]]}

    def main_settings(self) -> dict[str, Any]:
        settings = {"window": self.result["config"].get("window"), **super().main_settings()}
        return settings | {"seed": None} if self.is_exact else settings

    def facts(self) -> dict[str, str]:
        total = self.samples()[0].values
        facts = {"windows": f"{total['windows']:,}"}
        if tickers := self.result.get("tickers"):
            facts["stocks"] = listed(tickers, _MOST_NAMED)
        if self.is_exact:
            return facts | {"mean entropy": f"{total['mean_entropy']:.4f}"}
        facts |= {
            "mean error": percent(total["mean_error"]),
            "worst error": percent(total["worst_error"]),
            "mean fidelity": number(total["fidelity"], ".6f"),
            "mean two-qubit gates": number(total["two_qubit_gates"], ".1f"),
        }
        if (whole := mean(row.get("total_two_qubit_gates") for row in self.windows)) is not None:
            facts["with the qSVD"] = f"{whole:.1f}"
        facts["shots"] = f"{total['shots']:,}"
        if (spent := self.result["spent"]) and spent["shots"]:
            facts |= {"shots": f"{spent['shots']:,}", "jobs": f"{spent['jobs']:,}"}
            facts |= {} if spent["usd"] is None else {"list price": f"${spent['usd']:,.2f}"}
        if missed := sum(not window["converged"] for window in self.windows):
            facts["not converged"] = f"{missed:,}"
        return facts

    def tables(self) -> list[ViewTable]:
        windows, title = self.windows, "Entropy by window"
        if self.is_exact:
            rows = [
                (w["label"], f"{w['exact']:.6f}", number(w["exact_absorption_ratio"], ".4f"))
                for w in windows
            ]
            return [ViewTable(title, ("window", "exact", "absorption"), rows, long=True)]
        is_mitigated = any(w["unmitigated"] not in (None, w["estimate"]) for w in windows)
        left_out = {
            "95% interval": not (is_mitigated or any(map(_is_wider_than_its_shots, windows))),
            "unmitigated": not is_mitigated,
            "with qSVD": all(w["total_two_qubit_gates"] is None for w in windows),
            "absorption": all(w["absorption_ratio"] is None for w in windows),
        }
        cells = [{k: v for k, v in _cells(w).items() if not left_out.get(k)} for w in windows]
        note = "" if all(window["converged"] for window in windows) else "* missed its target."
        lines = [tuple(row.values()) for row in cells]
        return [ViewTable(title, tuple(cells[0]), lines, note=note, long=True)]

    def plots(self, details: dict[str, Any]) -> list[Plot]:
        if self.is_exact:
            caption = "Computed classically, from the singular values of each window's returns."
        elif self.result["config"].get("method") == "fit":
            caption = "The circuits were read out exactly, and nothing was measured."
        elif any(window["low"] is not None for window in self.windows):
            caption = (
                "Bars are 95% intervals for the true entropy. They cover the shots, the "
                "calibration, the error of both circuits, and what any mitigation leaves."
            )
        else:
            caption = (
                "Bars are 95% intervals for the shot noise of the readout. They leave out the "
                "error of the encoding, of the qSVD and of the device."
            )
        which = f" The window of lowest fidelity, ending {details.get('label')}."
        return [
            Plot("entropy", "Entropy over time", caption, self.windows),
            *self._factors_plot(),
            *encode.encoding_plots(details, which if len(self.windows) > 1 else ""),
        ]

    def _factors_plot(self) -> list[Plot]:
        """None for a result that was stored before there were factors."""
        known = [window for window in self.windows if _has_factors(window, self.result)]
        if not known:
            return []
        last = next((window for window in reversed(known) if window.get("spectrum")), known[-1])
        data = {"windows": self.windows, "last": last, "tickers": self.result["tickers"]}
        caption = (
            "The absorption ratio is the share of the variance in the largest fifth of the "
            f"factors. The line and the columns are exact. {self._sources()}"
        )
        return [Plot("factors", "Factors", caption.strip(), data)]

    def _sources(self) -> str:
        """Which of the factors are from counts, and which from the fit."""
        if not any(window.get("spectrum") for window in self.windows):
            return ""
        if not any(window["spectrum_stderr"] for window in self.windows):
            return "The spectrum, the absorption ratio and the loadings are the fit's."
        trained = sum(bool(window["loadings_stderr"]) for window in self.windows)
        loadings = "the classically found qSVD"
        if trained:
            some = f" in {trained} windows, and otherwise classically"
            loadings = "the qSVD, which was found from counts" + some * (
                trained < len(self.windows)
            )
        return (
            "The spectrum and the absorption ratio are from counts, and the loadings from "
            f"{loadings}."
        )

    @classmethod
    def plots_across(cls, groups: Mapping[str, Sequence[Result]]) -> list[Plot]:
        curves = {name: _mean_curve(groups[name]) for name in list(groups)[:_MAX_CURVES]}
        caption = "Each group's mean over its seeds." + the_first(len(curves), len(groups))
        return [Plot("entropy", "Entropy over time", caption, curves)]

    def provenance(self) -> str:
        if self.is_exact:
            return ""
        is_reduced = self.result["config"].get("load") == "correlations"
        loaded = "The correlation matrix was computed classically." * is_reduced
        return " ".join(filter(None, (loaded, self._how_estimated(), self._sources())))

    def _how_estimated(self) -> str:
        config, windows = self.result["config"], self.windows
        if config.get("method") == "fit":
            return (
                "Both circuits were fitted classically and read out exactly. Nothing was measured."
            )
        device = str(self.result["choices"].get("device") or "the device")
        measured = f"The entropy was measured from shots on {device}"
        if any(window.get("amplified") for window in windows):
            measured += ", by amplitude estimation"
        if any(window["extrapolated"] for window in windows):
            measured += ", and corrected for readout and gate errors"
        elif config.get("mitigate_readout"):
            measured += ", and corrected for readout errors"
        return f"{self._how_made(device)}. {measured}."

    def _how_made(self, device: str) -> str:
        config, trained = self.result["config"], [window["trained"] for window in self.windows]
        qsvd = config["qsvd"] if isinstance(config.get("qsvd"), dict) else {}
        exact_gradients, source = qsvd.get("exact_gradients"), qsvd.get("source")
        simulated = "with exact gradients from a simulation"
        if config.get("method") == "shots":
            if exact_gradients or source == "fit":
                how = "was fitted classically" if source == "fit" else simulated
                return f"The encoding was trained from shots on {device}, and the qSVD {how}"
            return f"Both circuits were trained from shots on {device}"
        if source == "counts":
            how = f"trained {simulated}" if exact_gradients else f"found from shots on {device}"
            return f"The encoding began as a classical fit, and the qSVD was {how}"
        made = "Both circuits were fitted classically"
        if refined := sum(map(bool, trained)):
            made += f", and refined from shots in {refined} of {len(trained)} windows"
            made += f" (the qSVD {simulated})" if exact_gradients else ""
        elif None not in trained:
            made += ", and nothing was trained on the device"
        return made


def summary(made: EntropyResult) -> Summary:
    """What an ``EntropyResult`` shows in Python: the facts and the figures of a run's page."""
    table = made.table.astype(object).where(made.table.notna(), None).astype({"label": str})
    method = "exact" if "estimate" not in table else "hybrid" if made.spent["shots"] else "fit"
    windows = table.to_dict("records")
    for key in (*BY_WEIGHT, *BY_TICKER):
        if method != "exact" or key.startswith("exact"):
            for window, row in zip(windows, getattr(made, key).to_numpy().tolist(), strict=False):
                window[key] = None if math.isnan(row[0]) else row
    stored = {"tickers": list(made.loadings), "windows": windows, "spent": made.spent}
    view = EntropyView(stored | {"config": {"method": method}})
    plots = {plot.name: lambda plot=plot: plot for plot in view.plots({})}
    return Summary(view.title, view.facts(), plots)


def _has_factors(window: Row, result: Result) -> bool:
    """Whether it has exact factors, and every list is as long as those and the tickers say."""
    lengths = (BY_WEIGHT, window.get("exact_spectrum")), (BY_TICKER, result.get("tickers"))
    return bool(window.get("exact_loadings")) and all(
        like and len(window.get(key) or like) == len(like) for keys, like in lengths for key in keys
    )


def _relative_error(window: Row) -> float | None:
    if window["estimate"] is None or window["exact"] < _NO_ENTROPY:
        return None
    return window["estimate"] / window["exact"] - 1


def _is_wider_than_its_shots(window: Row) -> bool:
    """Whether the interval is well beyond what the standard error suggests."""
    low, high, stderr = window["low"], window["high"], window["stderr"]
    return None not in (low, high, stderr) and 0 < _WIDE_INTERVAL * stderr < high - low


def _cells(window: Row) -> dict[str, str]:
    low, high = window["low"], window["high"]
    return {
        "window": window["label"] + ("" if window["converged"] else " *"),
        "exact": f"{window['exact']:.6f}",
        "estimate": number(window["estimate"], ".6f"),
        "stderr": number(window["stderr"], ".4f"),
        "error": percent(_relative_error(window), "+.2f"),
        "fidelity": number(window["fidelity"], ".6f"),
        "gates": number(window["two_qubit_gates"], ""),
        "with qSVD": number(window["total_two_qubit_gates"], ""),
        "shots": f"{window['encoding_shots'] + window['qsvd_shots']:,}",
        "95% interval": MISSING if None in (low, high) else f"{low:.4f}–{high:.4f}",
        "unmitigated": number(window["unmitigated"], ".4f"),
        "absorption": number(window["absorption_ratio"], ".4f"),
    }


def _mean_curve(results: Sequence[Result]) -> list[Row]:
    by_label = defaultdict(list)
    for result in results:
        for window in result["windows"]:
            by_label[window["label"]].append(window)
    return [
        {
            "label": label,
            "exact": windows[0]["exact"],
            "estimate": mean(window.get("estimate") for window in windows),
        }
        for label, windows in by_label.items()
    ]
