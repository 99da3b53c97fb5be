"""Runs a model on one back end and prints what happened as JSON. A process of its own, as it may die."""

import json
import sys
import time

RUNS = 5
PAUSE_S = 0.05  # workers that spin do so for tens of milliseconds after a call


def probe(model: str, backend: str) -> dict[str, float | str]:
    import numpy as np

    from edge.models.extractor import WINDOW, Window
    from edge.models.registry import load_model

    extractor = load_model(model, backend)
    signal = np.random.default_rng(0).normal(size=(extractor.leads, WINDOW))
    window = Window(signal, signal, np.empty(0, int))
    if not np.isfinite(extractor.extract(window).logits).all():
        return {"error": "its output is not a number"}
    costs_s, idle_s = [], 0.0
    for _ in range(RUNS):
        began = time.process_time()
        extractor.extract(window)
        ended = time.process_time()
        time.sleep(PAUSE_S)
        costs_s.append(ended - began)
        idle_s += time.process_time() - ended
    return {"window_ms": 1000 * min(costs_s), "idle_share": idle_s / (RUNS * PAUSE_S)}


if __name__ == "__main__":
    try:
        print(json.dumps(probe(*sys.argv[1:])))
    except Exception as error:
        print(json.dumps({"error": " ".join(str(error).split())}))
