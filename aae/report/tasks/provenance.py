"""One line on what was fitted classically, what was trained on a device, and what was measured."""

from __future__ import annotations

from aae.report.collect.configs import Result


def provenance(result: Result) -> str:
    """The line for a run of ``task=entropy`` that used circuits."""
    config, windows = result["config"], result["windows"]
    device = str(result["choices"].get("device") or "the device")
    if config.get("method") == "fit":
        return "Both circuits were fitted classically and read out exactly. Nothing was measured."
    qsvd = config.get("qsvd")
    exact_gradients = isinstance(qsvd, dict) and qsvd.get("exact_gradients")
    simulated = "with exact gradients from a simulation"
    if config.get("method") == "shots":
        made = f"Both circuits were trained from shots on {device}"
        if exact_gradients:
            made = f"The encoding was trained from shots on {device}, and the qSVD {simulated}"
    else:
        made = "Both circuits were fitted classically"
        trained = [window["trained"] for window in windows]
        if any(trained):
            made += (
                f", and refined from shots in {sum(map(bool, trained))} of {len(windows)} windows"
            )
            made += f" (the qSVD {simulated})" if exact_gradients else ""
        elif None not in trained:
            made += ", and nothing was trained on the device"
    measured = f"The entropy was measured from shots on {device}"
    if any(window.get("amplified") for window in windows):
        measured += ", by amplitude estimation"
    if any(window["extrapolated"] for window in windows):
        measured += ", and corrected for readout and gate errors"
    elif config.get("mitigate_readout"):
        measured += ", and corrected for readout errors"
    return f"{made}. {measured}."
