"""The comparators that need no training: template subtraction, and the Kalman filter and smoother.

All three follow the comparison in Orvas et al.:
- Estimate the mother's ECG from up to 16 s of the lead and her beats, and subtract it. The engine's own
  cancellation serves only to choose the lead weights and to refine each beat's time. Where no mother is
  found, nothing is reported.
- Find the fetal beats in the last 8 s, with `pan_tompkins`.
- Estimate the fetal ECG from those beats by the same method. This is the waveform.
- Give each peak a chance of being a beat, from its height, its likeness to the others, its rhythm and its
  ties to the mother's beats (`confidence`).

Where the papers are silent:
- The mother gets up to three singular vectors, those beyond the first only if their singular value is twice
  the median one: with 20 beats, a fixed rank takes in the fetus. The fetus gets one.
- The Gaussians' heights are fitted to the trimmed mean beat. Their phase is the time from the nearest R peak,
  so that the QRS does not stretch with the interval.
- The Kalman filter is causal, but its beat model and R peaks come from the whole history.
"""
